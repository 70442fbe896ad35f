"""Tables, archives, netCDF and CSV, whatever they hold."""
