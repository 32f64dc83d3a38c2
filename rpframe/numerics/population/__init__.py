"""The life of a recruit, and where a stock settles at a constant F."""
