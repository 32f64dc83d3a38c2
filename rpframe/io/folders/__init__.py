"""Stocks that are spread over several files: folders, indexes and TAF repositories."""
