"""What the reader sees: one plot style, figures, tables, explorers and the report."""
