"""All that is beyond the paper: certified plans for any waters, and the files in and out."""
