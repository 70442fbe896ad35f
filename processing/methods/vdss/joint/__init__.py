"""Deep sounding as a term of the default inversion."""
