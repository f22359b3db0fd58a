"""Find the floor area: it has a home's range, and the larger of two homes sells for more."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from housing_dagster.sources.inference.evidence import Evidence
from housing_dagster.sources.inference.profile import Column, named
from housing_dagster.sources.unmapped import may_describe_a_home
from housing_dagster.sources.usual_names import METRIC, NOT_OF_THE_HOUSE, OF_AN_AREA, USUAL_NAMES

SQUARE_METRES, SQUARE_FEET = (25, 400), (400, 6000)
"""Where a file's median floor area may lie."""
WIDEST_SPREAD = 1.2
"""Between the quartiles of its log. Lots vary far more than homes do."""
SOME_CORRELATION, CLEAR_CORRELATION, BETTER_BY = 0.15, 0.3, 0.15


@dataclass(frozen=True)
class Size:
    column: Column
    median: float
    spread: float
    filled_share: float
    correlation: float

    @classmethod
    def of(cls, column: Column, evidence: Evidence) -> "Size":
        logs = evidence.logs(column)
        low, middle, high = logs.quantile([0.25, 0.5, 0.75])
        filled = logs.count() / max(column.filled, 1)
        return cls(column, float(np.exp(middle)), high - low, filled, evidence.correlation(logs))

    @property
    def is_metric(self) -> bool:
        if re.search(f"{METRIC}$|surface", self.column.key):
            return True
        return self.median < SQUARE_METRES[1] and not re.search("sf|sqft|feet", self.column.key)

    @property
    def fault(self) -> str | None:
        if self.median < SQUARE_METRES[0] or self.median > SQUARE_FEET[1]:
            return f"its typical value, {self.median:,.0f}, is not a home's"
        if self.correlation < SOME_CORRELATION:
            return "it has little to do with the price"
        return None


def floor_area(columns: Sequence[Column], evidence: Evidence) -> Size | None:
    """Take a heading that can mean nothing else, or the area that best explains the price."""
    numeric = [each for each in columns if each.holds_numbers]
    *sure, vague = ([*named(numeric, pattern)] for pattern in USUAL_NAMES["square_feet"])
    by_name = [Size.of(each, evidence) for rank in sure for each in rank]
    if faultless := [each for each in by_name if not each.fault]:
        return faultless[0]
    vaguely = [size for each in vague if not (size := Size.of(each, evidence)).fault]
    best = best_area(numeric, evidence)
    if vaguely and not (best and best.correlation > vaguely[0].correlation + BETTER_BY):
        return vaguely[0]
    return best or next(iter(by_name), None)


def best_area(columns: Sequence[Column], evidence: Evidence) -> Size | None:
    sizes = [
        Size.of(each, evidence)
        for each in columns
        if each.holds_numbers and may_describe_a_home(each.key) and each.distinct >= 10
        if re.search(OF_AN_AREA, each.key) and not re.search(NOT_OF_THE_HOUSE, each.key)
    ]
    likely = [each for each in sizes if _looks_like_floor_area(each)]
    return max(likely, key=lambda each: each.correlation, default=None)


def _looks_like_floor_area(size: Size) -> bool:
    is_plausible = not size.fault and size.filled_share > 0.7 and 0.05 < size.spread < WIDEST_SPREAD
    return is_plausible and size.correlation >= CLEAR_CORRELATION
