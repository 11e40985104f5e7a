"""The stochastic model. It is dimensionless: x/D, u/U, tU/D and fD/U."""
