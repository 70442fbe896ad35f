"""Picking the base of reflectivity on spatial stacks of noise, and putting reviewed picks on the map."""
