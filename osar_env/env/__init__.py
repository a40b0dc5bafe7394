"""The Gymnasium environment: spaces, accounting, rewards and rendering."""
