"""The cost of one segment in the families whose likelihood has a logarithm.

With W the segment's weight, A its total statistic and z = max(A / (W size), floor), it is

    (log_weight W + log_total A) log z  +  linear A  +  ratio min(W, A / floor)
        +  tail (size W + sign A) log(1 + sign z)

A family is a choice of these coefficients. The `ratio` term is A / z, so the floor
constrains the fitted parameter and the cost stays a true likelihood, as pruning needs.
"""

from typing import Any

import cython
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.streamseg._core.level.structs import (
    FRACTION_MASK,
    LOG_SERIES,
    LOG_TERMS,
    LOG_TWO,
    ONE_BITS,
    SQRT_HALF_BITS,
    CostForm,
)


def make_form(terms: Any) -> CostForm:
    """Read the coefficients from `terms`; None stands for squared error."""
    form = cython.declare(CostForm)
    memset(cython.address(form), 0, cython.sizeof(CostForm))
    if terms is not None:
        form.logarithmic = True
        form.size, form.unit = terms.size, 1 / terms.size
        form.floor, form.inverse_floor = terms.floor, 1 / terms.floor
        form.log_weight, form.log_total = terms.log_weight, terms.log_total
        form.linear, form.ratio = terms.linear, terms.ratio
        form.tail, form.sign = terms.tail, terms.sign
    return form


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def logarithm(x: cython.double) -> cython.double:
    """The logarithm of a positive normal number. The C library's differs between machines."""
    # Split x into 2^exponent * f, with f between sqrt(1/2) and sqrt(2).
    bits: uint64_t = 0
    memcpy(cython.address(bits), cython.address(x), 8)
    bits += ONE_BITS - SQRT_HALF_BITS
    exponent: cython.double = cython.cast(int64_t, bits >> 52) - 1023
    bits = (bits & FRACTION_MASK) + SQRT_HALF_BITS
    f: cython.double = 0
    memcpy(cython.address(f), cython.address(bits), 8)

    s: cython.double = (f - 1.0) / (f + 1.0)
    s2: cython.double = s * s
    s4: cython.double = s2 * s2
    # Two short chains of the series run side by side.
    even: cython.double = LOG_SERIES[LOG_TERMS - 2]
    odd: cython.double = LOG_SERIES[LOG_TERMS - 1]
    term: cython.int
    for term in range(LOG_TERMS - 4, -1, -2):
        even = even * s4 + LOG_SERIES[term]
        odd = odd * s4 + LOG_SERIES[term + 1]
    return exponent * LOG_TWO + s * (even + odd * s2)


def logarithmic_cost(
    form: cython.pointer[cython.const[CostForm]],
    weight: cython.double,
    total: cython.double,
    mean: cython.double,
) -> cython.double:
    z: cython.double = max(form.floor, mean * form.unit)
    cost: cython.double = (form.log_weight * weight + form.log_total * total) * logarithm(z)
    cost += form.linear * total + form.ratio * min(weight, total * form.inverse_floor)
    if form.tail != 0:
        step: cython.double = form.sign * z
        near: cython.double = 1.0 + step
        # What rounding took from a small step, to first order.
        lost: cython.double = step - (near - 1.0) if z < 0.5 else 0.0
        rest: cython.double = max(0.0, form.size * weight + form.sign * total)
        cost += form.tail * rest * (logarithm(max(DBL_MIN, near)) + lost)
    return cost


def segment_cost(terms: Any, weight: float, total: float) -> float:
    """The cost the engine gives a segment with this weight and total statistic."""
    form: CostForm = make_form(terms)
    return logarithmic_cost(cython.address(form), weight, total, total / weight)
