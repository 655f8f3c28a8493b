"""The report of a joint frequency analysis."""
