"""The model of a wind speed, from the cases beside it."""
