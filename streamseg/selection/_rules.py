"""The rules that choose the number of segments. docs/methods.md gives the reasoning.

Each takes the optimal splits into 1, 2, ... segments and returns a number of segments. They are
reached by name, through `Segmenter.segmentation`.

For n points in k segments of sizes n_i, the textbook rules take the least of these, with a tie
going to the smaller k. D is the cost or, where the family fits its scale, n ln(cost).

    bic   D + 2 (k - 1) ln n
    mbic  D + 3 (k - 1) ln n + sum(ln(n_i / n))
    mdl   D + 2 ln k + 2 (k - 1) ln n + sum(ln n_i)

A family with p parameters pays p times each sum, and in bic and mbic (p - 1) ln n more for each
change. Weights count as precisions, so n counts points whatever their weights.

`auto` weighs a change as gain (1 - r) / (1 + r) + jump^2 r / (1 - r^2), which is what it would save
if a correlation r were filtered out. The jump is between the two points at the change. Fitting k
means lowers r by about k (1 + 3 r) / n, which is added back in the first term.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from streamseg.families import Family
from streamseg.results import Segmentation
from streamseg.selection import _noise
from streamseg.selection._optima import Optima

# The modified BIC's price of a change, in units of log n: 2 for its place and 1 for its level.
PRICE = 3.0
# Noise with few distinct values can be fitted exactly too, but only by shorter segments.
_SHORTEST_EXACT_FIT = 3


def auto(optima: Optima, price: float = PRICE) -> int:
    """The largest split whose changes all stand out from the noise that it leaves."""
    points, most = optima.points, optima.most
    fitted = _noise.fitted_in_column(optima.family)
    if perfect := next(filter(optima.fits_perfectly, range(1, most + 1)), None):
        if points >= (_SHORTEST_EXACT_FIT + fitted - 1) * perfect:
            return perfect
        most = max(1, perfect - 1)
    for k in range(min(most, (points - 1) // (1 + fitted)), 1, -1):
        if _stands_out(optima, k, optima.noise(k), price):
            return k
        # Steps beyond the cap stay in the residuals, and would pass for correlated noise.
        typical = optima.typical_noise(k) if k == most else None
        if typical and _stands_out(optima, k, typical, price):
            return k
    return 1


def change_price(family: Family, noise: _noise.Noise, price: float = PRICE) -> float:
    """In units of log n: `price`, and one more for each parameter after the first."""
    return price + (family.parameter_count / family.noisy_columns * noise.width - 1)


def _standard(
    family: Family, noise: _noise.Noise, points: int, k: int, price: float
) -> tuple[float, float]:
    """The evidence that each change among `k` segments needs, and what a jump is worth as such."""
    threshold = change_price(family, noise, price) * math.log(points)
    # The same likelihood ratio when the variance is fitted, on so many degrees of freedom.
    freedom = (points - (1 + _noise.fitted_in_column(family)) * k) * noise.width
    widened = freedom * math.expm1(threshold / freedom)
    bar = max(noise.dispersion * widened, _noise.least_dispersion(family) * threshold)

    # With correlation r, the squared innovations sum to (1 - r)^2 times the squared residuals,
    # plus r times the squared differences. A change lowers the first sum by its gain, and the
    # second by its jump; here both are over the innovations' variance, less the dispersion.
    return bar, 2 * noise.correlation / (1 - noise.correlation**2)


def _stands_out(optima: Optima, k: int, noise: _noise.Noise, price: float) -> bool:
    """Whether the split into `k` beats each smaller optimum, and itself less any one change."""
    bar, jump_worth = _standard(optima.family, noise, optima.points, k, price)

    def evidence(gain: float, jump: float) -> float:
        return gain / noise.inflation + jump * jump_worth

    costs, jumps, last = optima.costs, optima.total_jumps, k - 1
    # The nearest rival is the likeliest to win, and only the last test needs a result built.
    for rival in reversed(range(last)):
        lead = evidence(costs[rival] - costs[last], jumps[last] - jumps[rival])
        if not lead > (last - rival) * bar:
            return False
    own = zip(_gains(optima.result(k)), optima.jumps(k), strict=True)
    return all(evidence(gain, jump) > bar for gain, jump in own)


def _gains(result: Segmentation) -> Iterator[float]:
    """The gain of each change, with a point on the family's floor worth at most a coin toss.

    Rounded data holds exact zeros, whose likelihood only the floor keeps finite.
    """
    at_floor = result.family.at_floor
    limits = [2 * math.log(2) * s.count if at_floor(s) else math.inf for s in result.segments]
    return (
        min(result.family.change(*pair).gain, *beside)
        for pair, beside in zip(pairwise(result.segments), pairwise(limits), strict=True)
    )


def by_penalty(optima: Optima, penalty: float) -> int:
    return min(range(1, optima.most + 1), key=lambda k: optima.costs[k - 1] + penalty * (k - 1))


def _by_criterion(complexity: Callable[[list[float], int], float], optima: Optima) -> int:
    """Minimise twice the negative log-likelihood plus the complexity of the segments' sizes."""
    points, family, most = optima.points, optima.family, optima.most
    if family.fits_scale:
        # Near one segment a point the variance vanishes, and the likelihood has no bound.
        most = min(most, max(1, points // (1 + _noise.fitted_in_column(family))))

    def score(k: int) -> float:
        misfit = -2 * family.log_likelihood(optima.costs[k - 1], points, optima.weights[k - 1])
        return misfit + complexity(optima.sizes(k), family.parameter_count)

    return min(range(1, most + 1), key=score)


def _bic(sizes: list[float], parameters: int) -> float:
    return (1 + parameters) * (len(sizes) - 1) * math.log(sum(sizes))


def _mbic(sizes: list[float], parameters: int) -> float:
    points = sum(sizes)
    shares = sum(math.log(n / points) for n in sizes)
    return (2 + parameters) * (len(sizes) - 1) * math.log(points) + parameters * shares


def _mdl(sizes: list[float], parameters: int) -> float:
    # Twice the length of a code for the number of segments, each place, and each parameter.
    k = len(sizes)
    places = 2 * math.log(k) + 2 * (k - 1) * math.log(sum(sizes))
    return places + parameters * sum(map(math.log, sizes))


RULES: dict[str, Callable[[Optima], int]] = {
    "auto": auto,
    "bic": partial(_by_criterion, _bic),
    "mbic": partial(_by_criterion, _mbic),
    "mdl": partial(_by_criterion, _mdl),
}
