"""Tables: from rows of cells to corners or fixes."""
