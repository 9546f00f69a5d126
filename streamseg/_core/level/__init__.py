"""The solver for one column whose segments each have one parameter: a level."""
