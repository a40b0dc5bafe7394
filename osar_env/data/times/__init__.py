"""From points in time to gaps, durations and counts."""
