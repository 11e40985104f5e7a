"""Results on the disk: where they lie, and Zarr stores that are whole or refused."""
