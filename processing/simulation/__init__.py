"""Synthetic stations with known crusts."""
