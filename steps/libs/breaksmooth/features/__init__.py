"""Frame-level features, computed block by block."""
