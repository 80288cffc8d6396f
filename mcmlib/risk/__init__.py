"""Point sets, the risk written plainly, and its estimate."""
