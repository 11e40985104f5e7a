"""The mathematics of loads, on plain arrays: cycles, lifetimes, extremes and steady shadows."""
