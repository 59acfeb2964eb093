"""Every figure in the docs. local/benchmarks/run.sh runs them."""
