"""What every explorer is built from. docs/explorers.md shows how to make one."""
