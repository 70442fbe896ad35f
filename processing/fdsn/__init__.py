"""Downloading what the methods need from FDSN web services."""
