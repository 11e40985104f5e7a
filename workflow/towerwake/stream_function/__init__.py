"""Modes that are free of divergence and of slip."""
