"""Where measures and dams do the most for a budget."""
