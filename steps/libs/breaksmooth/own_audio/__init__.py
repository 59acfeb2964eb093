"""A user's own recordings to files, with no experiment around them."""
