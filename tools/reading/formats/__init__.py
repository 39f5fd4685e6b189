"""Each format of file becomes a table of cells."""
