"""Areas, tracks and settings from users' files."""
