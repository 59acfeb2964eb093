"""From segments and their words to cues and lines."""
