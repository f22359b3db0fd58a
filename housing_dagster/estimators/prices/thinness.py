"""What is said of an index's periods that have few observations."""

from collections.abc import Iterator

import numpy as np

from housing_dagster.estimators.prices.findings import Finding, listed
from housing_dagster.estimators.prices.index_span import Change, Path
from housing_dagster.estimators.sales.frequency import period_name
from housing_dagster.estimators.sales.period_counts import in_thin_years, thin_periods, usual_count

ODD_LEVEL = 0.1
MOST_NAMED = 4


def on_thin_ends(path: Path, change: Change, unit: str) -> Iterator[Finding]:
    estimated = path.periods[~np.isnan(path.log_index)]
    first, last = (period_name(each, path.frequency) for each in (change.first, change.last))
    usual = f"than the usual {usual_count(path.counts):,.0f} {unit} a {path.frequency}"
    if path.periods[np.argmax(path.base > 0)] < change.first:
        yield Finding(
            "sound", f"The base period has far fewer {usual}, so it is quoted from {first}."
        )
    elif estimated[0] < change.first and thin_periods(path.counts, path.periods)[0]:
        yield Finding(
            "sound", f"The first periods have far fewer {usual}, so it starts in {first}."
        )
    if estimated[-1] > change.last:
        yield Finding(
            "sound", f"The last periods have far fewer {usual}, so it is quoted to {last}."
        )


def on_thin_periods(path: Path, change: Change, unit: str) -> Iterator[Finding]:
    """Name those inside the quoted span, first the one that departs most from its neighbours."""
    is_thin, estimated = thin_periods(path.counts, path.periods), ~np.isnan(path.log_index)
    inside = (change.first < path.periods) & (path.periods < change.last)
    by_year = in_thin_years(path.counts, path.periods)
    # A trend gives levels to periods with no sale, which only its thin years are named for.
    thin = np.flatnonzero(inside & estimated & is_thin & (by_year | (path.counts > 0)))
    full = np.flatnonzero(estimated & ~is_thin)
    if not len(thin) or not len(full):
        return
    departure = np.abs(path.log_index[thin] - np.interp(thin, full, path.log_index[full]))
    worst_first = thin[np.argsort(-departure, kind="stable")]
    names = list(
        dict.fromkeys(
            period_name(path.periods[each], "year" if by_year[each] else path.frequency)
            for each in worst_first
        )
    )
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} more"]
    verb = "are" if len(names) > 1 else "is"
    text = f"{listed(names)} {verb} thin, with far fewer {unit} than usual."
    if departure.max() <= ODD_LEVEL:
        yield Finding("sound", text)
    else:
        apart = f"{departure.max():.2f} in logs off the line between its neighbours"
        yield Finding("doubtful", f"{text} {names[0]} is {apart}, so do not quote its level.")
