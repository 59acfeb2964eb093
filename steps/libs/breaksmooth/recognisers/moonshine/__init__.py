"""Moonshine, run directly: its own interface cuts the audio again, which would hide the segmenter under test."""
