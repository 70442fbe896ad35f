"""Surface-wave dispersion as a term of the default inversion."""
