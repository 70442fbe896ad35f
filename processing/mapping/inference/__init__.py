"""The map as one inference: a random field over the likelihoods of all stations, and published depths."""
