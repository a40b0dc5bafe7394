"""The paired model near the posterior, for the design that follows it."""
