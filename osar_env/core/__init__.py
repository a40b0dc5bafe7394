"""What a user states, and the part of it that agents see."""
