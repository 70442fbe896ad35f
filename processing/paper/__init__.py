"""What a paper takes from results: a table, models for other programs, single panels and a methods paragraph."""
