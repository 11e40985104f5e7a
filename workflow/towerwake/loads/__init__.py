"""A blade's root moments in the tower's wake."""
