"""What a study keeps: its file, its changes, and what they add up to."""
