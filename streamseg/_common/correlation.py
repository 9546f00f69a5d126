"""First-order autoregressive noise, in which each value is correlated with the one before."""


def unbiased_correlation(ratio: float, fitted: float, points: float) -> float:
    """The correlation, from von Neumann's `ratio` of the residuals' roughness to their scatter.

    Each `fitted` parameter absorbs some wander, and lowers 1 - ratio by about (1 + 3 r) / points.
    The caller bounds the result.
    """
    estimate = 1 - ratio
    return estimate + fitted * (1 + 3 * max(0.0, estimate)) / points


def long_run_inflation(correlation: float) -> float:
    """How many times more a long mean varies than it would with independent values."""
    return (1 + correlation) / (1 - correlation)
