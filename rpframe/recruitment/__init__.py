"""Stock and recruitment: fits, their uncertainty, what they imply, and how they compare."""
