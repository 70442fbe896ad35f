"""Plots, for the commands and the portal alike."""
