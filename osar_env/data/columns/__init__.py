"""From a table to its rows of data, and their numbers."""
