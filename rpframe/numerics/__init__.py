"""NumPy in, NumPy out. The last axis holds one series; leading axes stack many."""
