"""Per-recruit analysis, reference points, status, projections and simulation."""
