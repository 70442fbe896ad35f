"""From users' files to clean records of one earthquake at one station."""
