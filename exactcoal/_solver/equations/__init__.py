"""What the solver is asked, and the linear equations that this leads to. Nothing here chooses a route."""
