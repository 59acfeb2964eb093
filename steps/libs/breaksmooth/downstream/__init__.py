"""Recognisers, forced alignment and translators. Their libraries are extras, imported late."""
