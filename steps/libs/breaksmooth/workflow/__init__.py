"""What makes any step resumable: stamps, locks, caches and tasks over recordings."""
