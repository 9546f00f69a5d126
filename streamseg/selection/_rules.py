"""The rules that choose the number of segments. docs/choosing-k.md gives the reasoning.

Each takes the optimal splits into 1, 2, ... segments and returns one of them. They are reached
by name, through `Segmenter.segmentation`.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise, repeat, starmap

from streamseg.families import Family
from streamseg.results import Segmentation
from streamseg.selection import _noise

_Optima = Sequence[Segmentation]

# The modified BIC's price of a change, in units of log n: 2 for its place and 1 for its level.
PRICE = 3.0
# Noise with few distinct values can be fitted exactly too, but only by shorter segments.
_SHORTEST_EXACT_FIT = 3


def auto(
    optima: _Optima, price: float = PRICE, hopeless: Collection[int] | None = None
) -> Segmentation:
    """The largest split whose changes all stand out from the noise that it leaves.

    `hopeless` is from `_screen`. It spares building most of the optima, and changes no answer.
    """
    points, family = _points(optima[0]), optima[0].family
    fitted, most = family.parameter_count // family.width, len(optima)
    for index in range(most if hopeless is None else 0):
        if family.fits_perfectly(optima[index].segments):
            if points >= (_SHORTEST_EXACT_FIT + fitted - 1) * (index + 1):
                return optima[index]
            most = max(1, index)
            break
    for k in range(min(most, (points - 1) // (1 + fitted)), 1, -1):
        if hopeless and k in hopeless:
            continue
        segments = optima[k - 1].segments
        noises = [_noise.measure(family, segments)]
        # Steps beyond the cap stay in the residuals, and would pass for correlated noise.
        if k == most and (typical := _noise.typical(family, segments)):
            noises.append(typical)
        if any(_stands_out(optima, k, noise, price) for noise in noises):
            return optima[k - 1]
    return optima[0]


def change_price(family: Family, noise: _noise.Noise, price: float = PRICE) -> float:
    """In units of log n: `price`, and one more for each parameter after the first."""
    return price + (family.parameter_count / family.width * noise.width - 1)


def _standard(
    family: Family, noise: _noise.Noise, points: int, k: int, price: float
) -> tuple[float, float]:
    """The evidence that each change among `k` segments needs, and what a jump is worth as such."""
    threshold = change_price(family, noise, price) * math.log(points)
    # The same likelihood ratio when the variance is fitted, on so many degrees of freedom.
    fitted = family.parameter_count // family.width
    freedom = (points - (1 + fitted) * k) * noise.width
    widened = freedom * math.expm1(threshold / freedom)
    bar = max(noise.dispersion * widened, _noise.least_dispersion(family) * threshold)

    # With correlation r, the squared innovations sum to (1 - r)^2 times the squared residuals,
    # plus r times the squared differences. A change lowers the first sum by its gain, and the
    # second by its jump; here both are over the innovations' variance, less the dispersion.
    return bar, 2 * noise.correlation / (1 - noise.correlation**2)


def _stands_out(optima: _Optima, k: int, noise: _noise.Noise, price: float) -> bool:
    """Whether the split into `k` beats itself less any one change, and each smaller optimum."""
    result = optima[k - 1]
    bar, jump_worth = _standard(result.family, noise, _points(result), k, price)

    def evidence(gain: float, jump: float) -> float:
        return gain / noise.inflation + jump * jump_worth

    own = zip(_gains(result), _jumps(result), strict=True)
    if not all(evidence(gain, jump) > bar for gain, jump in own):
        return False
    jumps = sum(_jumps(result))
    return all(
        evidence(smaller.cost - result.cost, jumps - sum(_jumps(smaller)))
        > (k - len(smaller.segments)) * bar
        for smaller in map(optima.__getitem__, range(k - 1))
    )


def counts_jumps(family: Family) -> bool:
    """Between zeros and ones, one flip is as abrupt as any other."""
    return not (family.support.whole and family.support.highest == 1)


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


def _jumps(result: Segmentation) -> Iterator[float]:
    """The scatter of the two points at each change, over the family's variance there."""
    family = result.family
    if not counts_jumps(family):
        return repeat(0.0, len(result.segments) - 1)
    return starmap(family.abruptness, pairwise(result.segments))


def by_penalty(optima: _Optima, penalty: float) -> Segmentation:
    return min(optima, key=lambda result: result.cost + penalty * (len(result.segments) - 1))


def _by_criterion(complexity: Callable[[list[int], int], float], optima: _Optima) -> Segmentation:
    """Minimise twice the negative log-likelihood plus the complexity of the segments' sizes."""
    points, family = _points(optima[0]), optima[0].family
    if family.fits_scale:
        # Near one segment a point the variance vanishes, and the likelihood has no bound.
        optima = optima[: max(1, points // (1 + family.parameter_count // family.width))]

    def score(result: Segmentation) -> float:
        misfit = -2 * result.family.log_likelihood(result.segments)
        return misfit + complexity([s.count for s in result.segments], family.parameter_count)

    return min(optima, key=score)


def _bic(sizes: list[int], parameters: int) -> float:
    return (1 + parameters) * (len(sizes) - 1) * math.log(sum(sizes))


def _mbic(sizes: list[int], parameters: int) -> float:
    points = sum(sizes)
    shares = sum(math.log(n / points) for n in sizes)
    return (2 + parameters) * (len(sizes) - 1) * math.log(points) + parameters * shares


def _mdl(sizes: list[int], parameters: int) -> float:
    # Twice the length of a code for the number of segments, each place, and each parameter.
    k = len(sizes)
    places = 2 * math.log(k) + 2 * (k - 1) * math.log(sum(sizes))
    return places + parameters * sum(map(math.log, sizes))


def _points(result: Segmentation) -> int:
    return sum(segment.count for segment in result.segments)


RULES: dict[str, Callable[[_Optima], Segmentation]] = {
    "auto": auto,
    "bic": partial(_by_criterion, _bic),
    "mbic": partial(_by_criterion, _mbic),
    "mdl": partial(_by_criterion, _mdl),
}
