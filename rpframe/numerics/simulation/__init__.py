"""The year loop, its random draws, and the summaries of its paths."""
