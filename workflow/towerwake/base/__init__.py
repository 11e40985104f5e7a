"""What every layer shares: array types, units, text encodings and the log."""
