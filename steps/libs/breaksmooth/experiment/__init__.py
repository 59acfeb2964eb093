"""What several stages share: the plan of an experiment, its systems, and what earlier stages left."""
