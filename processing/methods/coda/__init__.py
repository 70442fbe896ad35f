"""The default method: correlograms of the P coda, inverted for a layered crust."""
