"""The verbs for per-recruit analysis, reference points, status and depletion."""
