"""One reader for each file format. The machinery that they share lies a level up."""
