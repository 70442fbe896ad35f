"""The operator's own inversions."""
