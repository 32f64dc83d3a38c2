"""Series of stock and recruitment by year."""
