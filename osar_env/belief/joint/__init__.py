"""The belief of the posterior design: one model of all solutions. See docs/belief.md."""
