"""Snapshot matrices: building them from records, storing them, and aligning them."""
