"""Discrete gamma rates (Yang 1994), without scipy, whose import would cost a small job a tenth of its time."""

from functools import lru_cache
from itertools import pairwise
from math import exp, lgamma, log


@lru_cache(maxsize=64)
def gamma_rates(shape: float, categories: int) -> tuple[float, ...]:
    """The mean of each of several equally likely slices of a gamma distribution whose mean is 1."""
    cuts = [_quantile(shape, slice_ / categories) for slice_ in range(1, categories)]
    below = [0.0, *(_share_below(shape + 1, cut) for cut in cuts), 1.0]
    return tuple((high - low) * categories for low, high in pairwise(below))


def _share_below(shape: float, x: float) -> float:
    """The regularised lower incomplete gamma function, by its series."""
    term = total = 1 / shape
    step = shape
    while term > total * 1e-15:
        step += 1
        term *= x / step
        total += term
    return total * exp(shape * log(x) - x - lgamma(shape))


def _quantile(shape: float, share: float) -> float:
    low, high = -700.0, log(2 * shape + 20)  # logarithms: small shapes have tiny quantiles
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _share_below(shape, exp(middle)) < share else (low, middle)
    return exp(high)
