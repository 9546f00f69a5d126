"""How much more a stream's noise wanders than independent noise would, at each time scale.

Neighbouring blocks of independent values differ by the same variance per value, whatever their
length. Dependence makes this Allan variance grow with the length. A shift touches only one pair
of blocks at each scale, and those that were found touch none.
"""

import cython
from cython.cimports.libc.math import exp, log
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.string import memset
from cython.cimports.streamseg.drift._dependence import SCALES, Dependence

MEMORY = cython.declare(cython.double, 4096)  # values, after which a pair counts 1/e as much
DOUBT = cython.declare(cython.double, 2)  # standard errors within which a growth is not believed
FEWEST_PAIRS = cython.declare(cython.double, 4)
YOUNG = cython.declare(cython.double, 48)  # pairs of values
CARRIED = cython.declare(cython.double, 0.75)  # of one scale's growth, expected at the next
STEEPEST = cython.declare(cython.double, 2.1)  # the growth on a ramp, log 8
# However smooth the stream, a move that lasts long enough is reported.
MOST_INFLATION = cython.declare(cython.double, 64)


def forget(noise: cython.pointer[Dependence]) -> cython.void:
    memset(noise, 0, cython.sizeof(Dependence))
    scale: cython.int
    for scale in range(SCALES):
        noise.inflation[scale] = 1


def add_residuals(
    noise: cython.pointer[Dependence], residuals: cython.p_double, count: int64_t
) -> cython.void:
    """Take consecutive residuals, in standard deviations. The array is overwritten."""
    kept: cython.double = exp(-count / MEMORY)
    run: int64_t = noise.run
    noise.run = (run + count) & ((1 << SCALES) - 1)
    scale: cython.int
    for scale in range(SCALES):
        # The sums of this scale's pairs become the next scale's blocks.
        energy: cython.double = 0
        pairs: int64_t = 0
        block: int64_t
        for block in range(count):
            if ((run >> scale) + block) & 1:
                difference: cython.double = residuals[block] - noise.waiting[scale]
                energy += difference * difference
                residuals[pairs] = residuals[block] + noise.waiting[scale]
                pairs += 1
            else:
                noise.waiting[scale] = residuals[block]
        noise.energy[scale] = kept * noise.energy[scale] + energy / (2 << scale)
        noise.pairs[scale] = kept * noise.pairs[scale] + pairs
        count = pairs


def refresh(noise: cython.pointer[Dependence], length: int64_t) -> cython.void:
    """Work out the inflation within a segment of `length` values.

    Long blocks are few, so each scale's growth is as the one below foretells, unless it is
    clearly otherwise. Independent noise then keeps an inflation of 1.
    """
    if not (noise.energy[0] > 1e-100 and noise.pairs[0] >= 1):
        return
    variances = cython.declare(cython.double[SCALES])
    variances[0] = 1
    growth: cython.double = 0
    top: cython.int = 0
    while top + 1 < SCALES and 4 << top <= length:
        top += 1
        growth *= CARRIED
        pairs: cython.double = noise.pairs[top]
        if pairs >= FEWEST_PAIRS:
            seen: cython.double = noise.energy[top] / pairs * noise.pairs[0] / noise.energy[0]
            surprise: cython.double = log(max(seen / variances[top - 1], 1e-9)) - growth
            allowed: cython.double = DOUBT * DOUBT * 2 / pairs
            if top > 2 and growth == 0:  # growth that starts late may be a shift that was missed
                allowed *= 2
            elif top <= 2 and surprise > 0:  # a young stream had better be quiet
                allowed *= min(1.0, noise.pairs[0] / YOUNG)
            if surprise * surprise > allowed:
                growth = min(max(growth + surprise - allowed / surprise, 0.0), STEEPEST)
        variances[top] = variances[top - 1] * exp(growth)

    # A block's mean varies at its own scale and at every longer one, each half as much.
    total: cython.double = variances[top]
    scale: cython.int
    for scale in range(SCALES - 1, -1, -1):
        total = (total + variances[min(scale, top)]) / 2
        noise.inflation[scale] = total
    for scale in range(SCALES):
        noise.inflation[scale] = min(noise.inflation[scale] / total, MOST_INFLATION)
