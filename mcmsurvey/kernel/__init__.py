"""The compiled inner loops of the planner and the follower. A reader may skip them."""
