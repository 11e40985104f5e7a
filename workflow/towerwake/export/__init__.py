"""Realisations as the files that load codes and viewers read."""
