"""Biology from samples: ogives, power laws, length keys and their curves."""

__all__: list[str] = []
