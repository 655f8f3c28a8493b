"""The output folder and its writers."""
