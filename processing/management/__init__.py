"""File-in, file-out commands. They need no database."""
