"""Reading a whole project, scenarios included, without simulating it."""
