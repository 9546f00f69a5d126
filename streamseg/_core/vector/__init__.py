"""The solver for models with several parameters: lines, mean and variance, several columns."""
