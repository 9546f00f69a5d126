"""Following the rows' times, and giving the rows out oldest first."""
