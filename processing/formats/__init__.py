"""The files that Mohoscope reads and writes."""
