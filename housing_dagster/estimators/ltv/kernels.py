"""The passes over every home and quarter.

A home's log price is the log index plus its own value, a random walk with no drift. The state holds
that value at each sale, and in each cell a `bridge`: how many quarterly sigmas the value lies above
the straight line to the next sale, or above the last sale. Their prior is free of parameters.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from housing_dagster.estimators.base import Floats
from housing_dagster.estimators.compiling import compiled, inlined
from housing_dagster.estimators.ltv.normal import fill_normals, log_cdf, normal_above
from housing_dagster.estimators.ltv.panel import Spells

LOG_LTV_WITHOUT_LOAN = -3.0
# A home is worked on in short loops over these rows, simple enough to use vector instructions.
VALUE, YEARS, LOG_LTV, BY_PRICE, SIDE, MARGIN, ROWS = range(7)
# An index that cannot be negative needs no test for counting from the end.
unsigned: Callable[[int], int] = np.uint64  # type: ignore[assignment]
_COUNT = np.arange(4 * 600.0)  # More quarters than dates can span.


@inlined
def _lay_out(
    spells: Spells, home: int, sigma: float, values: Floats, bridges: Floats, rows: Floats
) -> int:
    """Write a home's cells into `rows`, by quarter, and return its first quarter at risk."""
    for sale in range(spells.first_sale[home], spells.first_sale[home + 1]):
        start, first = spells.quarter[sale], spells.first_cell[sale]
        length, base = spells.first_cell[sale + 1] - first, values[sale]
        slope = (values[sale + 1] - base) / length if spells.resold[sale] else 0.0
        for before in range(length):
            t, held = unsigned(start + 1 + before), _COUNT[unsigned(before + 1)]
            rows[VALUE, t] = base + held * slope + sigma * bridges[unsigned(first + before)]
            rows[YEARS, t] = held / 4
    return spells.quarter[spells.first_sale[home]] + 1


@inlined
def _cells_of(spells: Spells, home: int) -> slice:
    first, last = spells.first_sale[home], spells.first_sale[home + 1]
    return slice(spells.first_cell[first], spells.first_cell[last])


@inlined
def _end_of(spells: Spells, home: int) -> int:
    """Return the quarter after the last in which the home is followed."""
    last = spells.first_sale[home + 1] - 1
    return int(spells.quarter[last] + spells.first_cell[last + 1] - spells.first_cell[last] + 1)


@inlined
def _probit(
    spells: Spells, home: int, index: Floats, effects: Floats, equation: int, rows: Floats
) -> None:
    """Add an equation to the home's `rows`. A MARGIN is the probit's index, signed by its SIDE."""
    first = spells.first_sale[home]
    entry, quarters, own = spells.quarter[first] + 1, len(index), effects[equation]
    size, age = spells.size[home], spells.age[home]
    by_years, by_square, by_size, by_age, slope_by_size, slope_by_age = own[2 * quarters :]
    log_loans = spells.log_loan[_cells_of(spells, home)]
    for cell in range(len(log_loans)):
        t, older = unsigned(entry + cell), age + _COUNT[unsigned(cell + 1)] / 4
        years, owes = rows[YEARS, t], log_loans[cell] > -np.inf
        log_ltv = log_loans[cell] - index[t] - rows[VALUE, t] if owes else LOG_LTV_WITHOUT_LOAN
        slope = own[unsigned(quarters) + t] + slope_by_size * size + slope_by_age * older
        intercept = own[t] + years * (by_years + years * by_square) + by_size * size
        rows[MARGIN, t] = -(intercept + by_age * older + slope * log_ltv)
        rows[SIDE, t], rows[LOG_LTV, t] = -1.0, log_ltv
        rows[BY_PRICE, t] = -slope if owes else 0.0
    for sale in range(first + 1, spells.first_sale[home + 1]):
        t, foreclosed = spells.quarter[sale], len(effects) == 2 and spells.foreclosure[sale]
        if equation == foreclosed:
            rows[SIDE, t], rows[MARGIN, t] = 1.0, -rows[MARGIN, t]
        elif foreclosed:  # Whether the owner would also have sold is not seen.
            rows[MARGIN, t] = np.inf


@inlined
def filter_and_sample(precision: Floats, information: Floats, sigma: float, path: Floats) -> None:
    """Turn the standard normals in `path` into a random walk that is seen with `precision`.

    `information` is the precision times what was seen; with infinite precision, what was seen.
    Both are overwritten. The walk's start has a flat prior, so its precision must be positive.
    """
    step, last = sigma * sigma, len(path) - 1
    means, variances = information, precision
    # The variance is top / bottom, so that the next step need not wait for a division.
    mean, variance = 0.0, 1.0
    for block in range(0, len(path), 16):
        top, bottom = variance, 1.0 if block else 0.0
        for t in range(unsigned(block), unsigned(min(block + 16, len(path)))):
            if precision[t] == np.inf:
                top, bottom, mean, variance = 0.0, 1.0, information[t], 0.0
            else:
                top += step * bottom
                bottom += precision[t] * top
                variance = top / bottom
                mean = mean * (1 - variance * precision[t]) + variance * information[t]
            means[t], variances[t] = mean, variance
    value = path[last] = mean + math.sqrt(variances[last]) * path[last]
    gains = variances
    for t in range(last):
        gains[t] = variances[t] / (variances[t] + step)
        path[t] = (1 - gains[t]) * means[t] + sigma * math.sqrt(gains[t]) * path[t]
    for back in range(last):
        t = unsigned(last - 1 - back)
        value = path[t] = path[t] + gains[t] * value


@compiled
def draw_paths(
    spells: Spells,
    index: Floats,
    sigma: float,
    noise: float,
    observed: Floats,
    effects: Floats,
    rng: np.random.Generator,
    values: Floats,
    bridges: Floats,
) -> None:
    """Draw the selection variables, then every path given them, into `values` and `bridges`."""
    quarters = len(index)
    rows = np.empty((ROWS, quarters))
    precision, information, path = np.empty(quarters), np.empty(quarters), np.empty(quarters)
    for home in range(len(spells.first_sale) - 1):
        entry = _lay_out(spells, home, sigma, values, bridges, rows) - 1
        end = _end_of(spells, home)
        at_risk = range(unsigned(entry + 1), unsigned(end))
        for t in range(unsigned(entry), unsigned(end)):
            precision[t] = information[t] = 0.0
        for equation in range(len(effects)):
            _probit(spells, home, index, effects, equation, rows)
            errors = path
            fill_normals(errors[entry + 1 : end], rng)
            for t in at_risk:
                if errors[t] < -rows[MARGIN, t]:
                    errors[t] = normal_above(-rows[MARGIN, t], rng)
            for t in at_risk:
                by_price = rows[BY_PRICE, t]
                precision[t] += by_price * by_price
                information[t] += by_price * (by_price * rows[VALUE, t] + rows[SIDE, t] * errors[t])
        sales = range(spells.first_sale[home], spells.first_sale[home + 1])
        for sale in sales:
            sold = spells.quarter[sale]
            if noise > 0:
                precision[sold] += noise**-2
                information[sold] += observed[sale] * noise**-2
            else:
                precision[sold], information[sold] = np.inf, observed[sale]

        fill_normals(path[entry:end], rng)
        filter_and_sample(precision[entry:end], information[entry:end], sigma, path[entry:end])
        for sale in sales:
            values[sale] = path[spells.quarter[sale]]
        _lay_out(spells, home, 0.0, values, bridges, rows)
        own, per_sigma = bridges[_cells_of(spells, home)], 1 / sigma
        for cell in range(len(own)):
            t = unsigned(entry + 1 + cell)
            own[cell] = (path[t] - rows[VALUE, t]) * per_sigma


@compiled
def selection_likelihood(
    spells: Spells, index: Floats, sigma: float, effects: Floats, values: Floats, bridges: Floats
) -> tuple[float, Floats, float, Floats, Floats]:
    """Return the probits' log likelihood, and its gradient by index, sigma, effects and values."""
    quarters, total, by_sigma = len(index), 0.0, 0.0
    by_index, by_values = np.zeros(quarters), np.zeros(len(values))
    by_effects, rows, scores = (
        np.zeros_like(effects),
        np.empty((ROWS, quarters)),
        np.empty(quarters),
    )
    for home in range(len(spells.first_sale) - 1 if len(effects) else 0):
        entry = _lay_out(spells, home, sigma, values, bridges, rows)
        size, age, own = spells.size[home], spells.age[home], bridges[_cells_of(spells, home)]
        for equation in range(len(effects)):
            _probit(spells, home, index, effects, equation, rows)
            likelihood = 0.0
            for t in range(unsigned(entry), unsigned(entry + len(own))):
                value, scores[t] = log_cdf(rows[MARGIN, t])
                likelihood += value
            total += likelihood

            by_years = by_square = by_one = by_age = by_ltv = by_aged_ltv = 0.0
            for cell in range(len(own)):
                t, older = unsigned(entry + cell), age + _COUNT[unsigned(cell + 1)] / 4
                score, years, log_ltv = scores[t] * rows[SIDE, t], rows[YEARS, t], rows[LOG_LTV, t]
                by_effects[equation, t] += score
                by_effects[equation, unsigned(quarters) + t] += score * log_ltv
                by_years += score * years
                by_square += score * years * years
                by_one += score
                by_age += score * older
                by_ltv += score * log_ltv
                by_aged_ltv += score * log_ltv * older
                scores[t] = score * rows[BY_PRICE, t]
                by_index[t] += scores[t]
                by_sigma += scores[t] * own[cell]
            traits = by_years, by_square, by_one * size, by_age, by_ltv * size, by_aged_ltv
            for place in range(len(traits)):
                by_effects[equation, 2 * quarters + place] += traits[place]

            for sale in range(spells.first_sale[home], spells.first_sale[home + 1]):
                start = spells.quarter[sale] + 1
                length = spells.first_cell[sale + 1] - spells.first_cell[sale]
                by_level = by_tilt = 0.0
                for t in range(unsigned(start), unsigned(start + length)):
                    by_level += scores[t]
                    by_tilt += scores[t] * rows[YEARS, t]
                by_values[sale] += by_level
                if spells.resold[sale]:
                    by_values[sale] -= 4 * by_tilt / length
                    by_values[sale + 1] += 4 * by_tilt / length
    return total, by_index, by_sigma, by_effects, by_values


@compiled
def log_ltv_by_quarter(
    spells: Spells, index: Floats, sigma: float, values: Floats, bridges: Floats
) -> NDArray[np.float32]:
    """Return log LTV by quarter and home, with +inf where a home is not at risk."""
    homes, rows = len(spells.first_sale) - 1, np.empty((ROWS, len(index)))
    log_ltv = np.full((len(index), homes), np.inf, np.float32)
    for home in range(homes):
        entry = _lay_out(spells, home, sigma, values, bridges, rows)
        log_loans = spells.log_loan[_cells_of(spells, home)]
        for cell in range(len(log_loans)):
            t = unsigned(entry + cell)
            log_ltv[t, home] = log_loans[cell] - index[t] - rows[VALUE, t]
    return log_ltv
