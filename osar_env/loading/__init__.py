"""Problems and agents by name or from a file, and their fingerprints."""
