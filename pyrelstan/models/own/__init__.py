"""Models that users write for themselves."""
