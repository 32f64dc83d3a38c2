"""The output of assessment models, a module for each."""
