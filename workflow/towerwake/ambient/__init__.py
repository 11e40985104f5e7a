"""The turbulent wind that meets the tower: from files, or made from an intensity."""
