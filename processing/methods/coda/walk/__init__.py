"""The compiled random walk over crusts: its coordinates, their prior, the moves and the sweeps. It knows no data."""
