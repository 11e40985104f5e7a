"""The figures of each modal analysis."""
