"""Scores, trend tests and shares of a joint effect."""
