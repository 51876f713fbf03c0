"""Least-squares fits of growth and of damped oscillation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from statistics import linear_regression

Series = Sequence[tuple[float, float]]


def growth_rate(series: Series) -> float:
    return linear_regression([t for t, _ in series], [math.log(value) for _, value in series]).slope


def misfit(series: Series, frequency: float, damping: float) -> float:
    """What is left of the squares after the best offset, amplitude and phase."""
    rest = [value for _, value in series]
    basis: list[list[float]] = []
    waves = ([math.exp(-damping * t) * f(frequency * t) for t, _ in series] for f in (math.cos, math.sin))
    for shape in ([1.0] * len(series), *waves):
        for known in basis:
            shape = without(shape, known)
        basis.append(shape)
        rest = without(rest, shape)
    return sum(value * value for value in rest)


def without(vector: list[float], direction: list[float]) -> list[float]:
    pairs = list(zip(vector, direction, strict=True))
    share = sum(a * b for a, b in pairs) / sum(b * b for _, b in pairs)
    return [a - share * b for a, b in pairs]


def oscillation(series: Series, near: float) -> tuple[float, float]:
    """The angular frequency, which is searched from `near`, and the damping rate."""
    series = series[:: max(1, len(series) // 400)]
    best, step = (near, 0.0), 0.02 * near
    while step > 1e-7 * near:
        around = [(best[0] + i * step, best[1] + j * step) for i, j in product((0, -1, 1), repeat=2)]
        found = min(around, key=lambda pair: misfit(series, *pair))
        best, step = found, step / 2 if found == best else step
    return best
