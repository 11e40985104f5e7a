"""What the Snakefile needs to plan a run. Nothing here reads bulk data."""

CONFIG_VARIABLE = "TOWERWAKE_CONFIG"  # how `towerwake run --configfile` names its file
