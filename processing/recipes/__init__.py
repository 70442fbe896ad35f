"""Validated TOML files that hold every scientific setting."""
