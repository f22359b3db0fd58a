"""The normal distribution's tails, fast enough to visit for every home in every quarter."""

import math

import numpy as np
from scipy.special import log_ndtr

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.compiling import inlined

LOWEST, HIGHEST, PER_UNIT = -10.0, 9.0, 64


def _cubics() -> Floats:
    """Match log Phi and its slope at both ends of each step. The error is under 1e-10."""
    grid = LOWEST + np.arange((HIGHEST - LOWEST) * PER_UNIT + 2) / PER_UNIT
    value = log_ndtr(grid)
    slope = np.exp(-(grid**2) / 2 - value) / math.sqrt(2 * math.pi) / PER_UNIT
    rise, left, right = np.diff(value), slope[:-1], slope[1:]
    return np.c_[value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]


_CUBICS = _cubics()


@inlined
def log_cdf(x: float) -> tuple[float, float]:
    """Return log Phi(x) and its derivative."""
    if not x > LOWEST:
        series = 1 - x**-2 + 3 * x**-4 - 15 * x**-6
        return math.log(series / -x / math.sqrt(2 * math.pi)) - x * x / 2, -x / series
    place = (min(x, HIGHEST) - LOWEST) * PER_UNIT
    step = np.uint32(place)
    part = place - step
    a, b, c, d = _CUBICS[step, 0], _CUBICS[step, 1], _CUBICS[step, 2], _CUBICS[step, 3]
    return a + part * (b + part * (c + part * d)), (b + part * (2 * c + 3 * part * d)) * PER_UNIT


@inlined
def normal_above(limit: float, rng: np.random.Generator) -> float:
    """Draw a standard normal above `limit`; in the tail, by Robert's (1995) exponential."""
    while not limit > 0:
        draw = rng.standard_normal()
        if not draw < limit:
            return draw
    rate = (limit + math.sqrt(limit * limit + 4)) / 2
    while True:
        draw = limit + rng.standard_exponential() / rate
        if 2 * rng.standard_exponential() >= (draw - rate) ** 2:
            return draw


def _ziggurat() -> Floats:
    """Return the right edges of Marsaglia and Tsang's (2000) 256 layers of equal area."""
    edges = [_LAYER_AREA / math.exp(-(_TAIL**2) / 2), _TAIL]
    while len(edges) < 256:
        height = _LAYER_AREA / edges[-1] + math.exp(-(edges[-1] ** 2) / 2)
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_TAIL, _LAYER_AREA = 3.6541528853610088, 0.00492867323399
_EDGES = _ziggurat()


@inlined
def fill_normals(out: Floats, rng: np.random.Generator) -> None:
    """Draw standard normals three times as fast as `rng`, which seeds them and does rare cases."""
    counter = np.uint64(rng.random() * 2.0**53) << np.uint64(11)
    filled = np.uint64(0)
    while filled < len(out):
        counter += np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
        bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        layer = bits & np.uint64(255)
        outer, inner = _EDGES[layer], _EDGES[layer + np.uint64(1)]
        draw = (np.int64(bits) >> 11) * 2.0**-52 * outer
        if abs(draw) >= inner:
            if layer == 0:
                draw = math.copysign(normal_above(_TAIL, rng), draw)
            else:
                low, high = math.exp(-outer * outer / 2), math.exp(-inner * inner / 2)
                if low + rng.random() * (high - low) > math.exp(-draw * draw / 2):
                    continue
        out[filled] = draw
        filled += np.uint64(1)
