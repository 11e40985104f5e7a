"""One file for each method, named as in the config."""
