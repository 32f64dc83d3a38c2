"""Column vocabulary, checks and keys, and the bridge from groups of rows to arrays."""
