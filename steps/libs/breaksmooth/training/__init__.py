"""Training the frame network and the segment models."""
