"""Arrays, searches and least squares, for many small problems at once."""
