"""What the engines share: the way in to a solver, and the protocols."""
