"""What each purchase is worth. `descent` and the compact view share it."""
