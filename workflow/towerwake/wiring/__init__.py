"""What the Snakefile needs to plan a run. Nothing here reads bulk data."""
