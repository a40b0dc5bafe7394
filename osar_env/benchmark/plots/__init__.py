"""Pictures of results and of problems."""
