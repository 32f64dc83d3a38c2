"""Biology from samples: ogives, power laws, length keys and their curves."""
