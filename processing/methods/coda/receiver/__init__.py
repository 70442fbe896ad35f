"""Receiver functions as a term of the default inversion."""
