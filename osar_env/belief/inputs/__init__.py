"""The posterior of θ."""
