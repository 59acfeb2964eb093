"""Decoding with Kaldi's own executables, and none of its scripts."""
