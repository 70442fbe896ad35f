"""Gridding, its uncertainty, and sections."""
