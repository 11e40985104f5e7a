"""Real OpenFAST as a solver: its library takes the wind at its own nodes, step by step."""
