"""The results as text, CSV and one HTML page."""
