"""Read a table's columns: their names, their numbers and their units."""
