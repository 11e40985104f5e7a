"""Proper orthogonal decomposition: the one place that factorises a snapshot matrix."""
