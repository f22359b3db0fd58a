"""Signs that a column was worked out from the price, and so must never explain it."""

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, Integers
from housing_dagster.estimators.prices.all_sales.sample import Sales

FEWEST_ROWS, FEWEST_RESALES = 15, 10
ROUNDING = 0.01
MOST_BANDS = 100
CLOSE_CORRELATION, SAME_ORDER = 0.5, 0.997


def is_a_copy(sales: Sales, codes: Integers, amounts: Floats | None) -> bool:
    """Whether it follows from the price, alone or over a size or an assessment."""
    sizes = [sales.numbers[name] for name in ("square_feet", "acres") if name in sales.numbers]
    divisors = [*sizes, np.exp(sales.log_assessed_value), np.ones(len(sales))]
    if any(_bands_prices(sales, codes, divisor) for divisor in divisors):
        return True
    if amounts is None:
        return False
    if _is_an_amount_like(sales, amounts) or _ranks_as_the_price(sales, amounts):
        return True
    return any(is_proportional(sales, amounts, divisor) for divisor in divisors)


def _ranks_as_the_price(sales: Sales, amounts: Floats) -> bool:
    """As a tax with brackets does, or a percentile."""
    known = ~np.isnan(amounts)
    if known.sum() < FEWEST_ROWS or np.ptp(amounts[known]) == 0:
        return False
    return abs(_rank_correlation(amounts[known], sales.log_price[known])) > SAME_ORDER


def _rank_correlation(first: Floats, second: Floats) -> float:
    return float(pd.Series(first).rank().corr(pd.Series(second).rank()))


def _is_an_amount_like(sales: Sales, amounts: Floats) -> bool:
    """Whether it is of the price's size and follows it, as a loan or an asking price does."""
    known = amounts > 0
    if known.sum() < FEWEST_ROWS or np.ptp(amounts[known]) == 0:
        return False
    logs, paid = np.log(amounts[known]), sales.log_price[known]
    of_its_size = abs(np.median(logs - paid)) < np.log(5)
    return bool(of_its_size and _rank_correlation(logs, paid) > CLOSE_CORRELATION)


def is_proportional(sales: Sales, amounts: Floats, divisor: Floats) -> bool:
    """Whether it is the price over `divisor`, or the reverse, in any unit and but for rounding."""
    known = (amounts > 0) & (divisor > 0)
    if known.sum() < FEWEST_ROWS:
        return False
    logs, quotient = np.log(amounts[known]), sales.log_price[known] - np.log(divisor[known])
    least = min(_spread(logs - quotient), _spread(logs + quotient))
    return least < min(ROUNDING, _spread(logs) / 5)


def _bands_prices(sales: Sales, codes: Integers, divisor: Floats) -> bool:
    """Whether its values cut the price over `divisor` into ranges, over all years or in each."""
    known = (codes >= 0) & (divisor > 0)
    if known.sum() < FEWEST_ROWS or codes.max() > MOST_BANDS:
        return False
    codes, level = codes[known], sales.log_price[known] - np.log(divisor[known])
    return any(
        _cuts(codes, level, group) for group in (np.zeros_like(codes), sales.month[known] // 12)
    )


def changes_on_resale(sales: Sales, score: Floats) -> bool | None:
    """Whether it follows the price from one sale of a home to the next. None if few sell again."""
    order = np.lexsort((sales.month, sales.home))
    again = (np.diff(sales.home[order]) == 0) & (np.diff(sales.month[order]) > 0)
    if again.sum() < FEWEST_RESALES:
        return None
    change, gain = (np.diff(each[order])[again] for each in (score, sales.log_price))
    changed = np.abs(change) > 1e-9
    if changed.mean() < 0.1:
        return False
    # An agent or a way of paying changes too, but not always in the price's direction.
    return True if np.mean(np.sign(change[changed]) == np.sign(gain[changed])) > 0.75 else None


def _cuts(codes: Integers, level: Floats, group: Integers) -> bool:
    order = np.lexsort((codes, level, group))
    same_group = np.diff(group[order]) == 0
    steps = np.diff(level[order])[same_group]
    at_a_cut = (np.diff(codes[order]) != 0)[same_group]
    needed = len(set(zip(group, codes, strict=True))) - len(np.unique(group))
    by_chance = len(steps) * (1 - np.sum((np.bincount(codes) / len(codes)) ** 2))
    if not needed or needed > by_chance / 2 or at_a_cut.sum() > needed + 0.05 * by_chance:
        return False
    # Flats and houses may not overlap in price either, but then there is a gap between them.
    usual = max(float(np.mean(steps[~at_a_cut])), ROUNDING)
    return bool(np.median(steps[at_a_cut]) < 5 * usual)


def _spread(values: Floats) -> float:
    low, high = np.quantile(values, [0.2, 0.8])
    return float(high - low) / 2
