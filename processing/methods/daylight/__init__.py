"""Daylight imaging (Sun & Kennett 2016), with receiver functions and H-κ stacking beside it."""
