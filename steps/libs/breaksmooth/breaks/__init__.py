"""Break candidates, segment scorers and the search over them."""
