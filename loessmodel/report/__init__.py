"""The HTML page and the look of figures, which every study uses."""
