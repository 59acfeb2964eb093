"""How each preset cuts a recording: audio in, segments out. Start at presets.py."""
