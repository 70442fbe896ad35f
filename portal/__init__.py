"""The web portal: database, pages, API and background jobs."""
