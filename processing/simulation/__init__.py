"""Synthetic stations on known crusts, with what makes real records hard."""
