"""Cuts at other scales: recognisable regions, words and phones."""
