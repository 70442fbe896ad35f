"""The scripts that make static/data from Natural Earth. The portal does not run them."""
