"""Everything a person sees in the browser."""
