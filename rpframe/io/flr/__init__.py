"""FLR: its stocks, fits and stock-recruit objects, and its long layout."""
