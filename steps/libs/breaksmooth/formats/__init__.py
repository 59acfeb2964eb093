"""Readers and writers of the files that the recipe exchanges with people and other tools."""
