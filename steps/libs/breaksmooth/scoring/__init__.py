"""Measures of a segmentation and of what is made from it."""
