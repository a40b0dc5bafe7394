"""Real studies: ask what to collect, tell what came back, and get a recommendation."""
