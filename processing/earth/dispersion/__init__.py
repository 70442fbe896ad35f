"""Surface waves: the velocities of the fundamental Rayleigh and Love modes."""
