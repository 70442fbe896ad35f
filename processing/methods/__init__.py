"""Each method composes the other packages into a station result."""
