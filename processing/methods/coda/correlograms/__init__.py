"""The term of the whitened correlograms: their errors, their compiled likelihood, and the same in plain NumPy."""
