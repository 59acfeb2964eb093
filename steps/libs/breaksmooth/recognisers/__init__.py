"""Speech recognisers behind one interface, and forced alignment."""
