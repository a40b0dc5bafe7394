"""What the observations say of θ and of the solutions. Users see it through `Belief`."""
