"""Stock-recruit curves and smoothers: their fits, uncertainty and tests."""
