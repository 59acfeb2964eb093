"""How the shipped models are made. local/models/build.sh rebuilds them."""
