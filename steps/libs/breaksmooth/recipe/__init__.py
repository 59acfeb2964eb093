"""The recipe's steps. Each checks its inputs, splits the work, runs it and merges the results."""
