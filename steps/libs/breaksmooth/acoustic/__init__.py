"""Models that label frames."""
