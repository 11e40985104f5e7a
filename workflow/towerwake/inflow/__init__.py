"""The wind that a whole turbine meets. Every solver takes it from here, so a seed is one wind."""
