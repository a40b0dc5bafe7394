"""How observations and outputs get into a study, and out again."""
