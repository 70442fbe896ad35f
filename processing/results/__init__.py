"""A station's result, its file and its JSON."""
