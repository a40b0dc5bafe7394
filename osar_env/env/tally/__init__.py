"""The environments with no belief in the step. See docs/training.md. They are frozen whole."""
