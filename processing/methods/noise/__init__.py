"""Autocorrelation of ambient noise, and its spatial stacks, after Kennett, Saygin & Salmon (2015)."""
