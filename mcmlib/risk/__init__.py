"""Point sets, the compiled risk kernel, and estimates of the risk with their bound."""
