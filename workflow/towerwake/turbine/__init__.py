"""A turbine's tower, rotor and blade, read from windIO or from an OpenFAST deck."""
