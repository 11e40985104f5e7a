"""Point sets: their lattice, their cell sizes, and interpolation between them."""
