"""The solver of the whole turbine: blades, drivetrain, nacelle and tower in one system.

`machine` gathers its constants, `equations` and `stepping` are its compiled motion, `stability`
finds its modes, and `solve` runs one load case.
"""
