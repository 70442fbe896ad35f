"""Importers for published models, depths, domains and station lists."""
