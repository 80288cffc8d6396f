"""Areas and tracks in, missions out."""
