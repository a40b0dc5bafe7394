"""What the data say about the input parameter, the means and the best solution."""
