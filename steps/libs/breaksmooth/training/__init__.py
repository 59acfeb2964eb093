"""Training the networks and the segment models, and making up the audio that they learn from."""
