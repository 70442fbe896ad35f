"""Layered models, their plane-wave response, and global reference models."""
