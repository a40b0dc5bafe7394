"""A Gaussian process of each solution over a fixed design."""
