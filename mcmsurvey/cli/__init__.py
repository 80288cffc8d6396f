"""`mcm plan` and `mcm check`."""
