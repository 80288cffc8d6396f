"""The folder that goes to sea: track, missions, chart and summary."""
