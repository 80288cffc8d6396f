"""The maps, figures and explorers of lessons 6 to 8."""
