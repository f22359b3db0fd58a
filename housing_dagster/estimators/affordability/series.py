"""Combine, bridge and backcast quarterly series. Frames have a row for every quarter."""

import numpy as np
import pandas as pd

SURVEY, TRAILING, FIXED = "survey", "trailing", "fixed"
"""The measures of expectations that every study has."""
TREND_YEARS = 10
# Table 1: its backcast of the national survey, and the ten-year expectations of buyers in Alameda,
# Orange, Milwaukee and Middlesex counties, by Case, Shiller and Thompson.
PUBLISHED_BACKCAST = pd.Series({2003: 0.041, 2004: 0.048, 2005: 0.048, 2006: 0.044})
BUYERS_EXPECTATIONS = pd.DataFrame.from_dict(
    {
        2003: (0.122, 0.115, 0.071, 0.089),
        2004: (0.141, 0.174, 0.104, 0.106),
        2005: (0.115, 0.152, 0.119, 0.083),
        2006: (0.094, 0.095, 0.099, 0.075),
        2007: (0.017, 0.122, 0.081, 0.053),
        2008: (0.079, 0.094, 0.072, 0.064),
        2009: (0.085, 0.069, 0.082, 0.062),
        2010: (0.098, 0.057, 0.073, 0.050),
        2011: (0.076, 0.071, 0.047, 0.041),
        2012: (0.054, 0.050, 0.031, 0.031),
    },
    orient="index",
)


def backcast(survey: pd.Series, refit: bool) -> pd.Series:
    """Predict 2003-06 from a survey that covers 2007-12: as published, or by fitting it anew."""
    design = BUYERS_EXPECTATIONS.assign(constant=1)
    means = survey.groupby(survey.index.year).mean().reindex(design.loc[2007:].index)
    if means.isna().any():
        return pd.Series(np.nan, survey.index)
    refitted = design.loc[:2006] @ np.linalg.lstsq(design.loc[2007:], means)[0]
    predicted = refitted if refit else PUBLISHED_BACKCAST
    return pd.Series(survey.index.year.map(predicted), survey.index, float)


def chained(indexes: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """Chain the weighted mean of members' changes, from the last gap in all of them on."""
    step = weighted_mean(np.log(indexes).diff(), weights)
    known = indexes.notna().any(axis=1)
    stretch = step.isna().cumsum()
    return np.exp(step.fillna(0).cumsum()).where(known & (stretch == stretch[known].max()))


def chained_mean(levels: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """Return members' weighted mean, with no jump where one of them enters or leaves.

    Each unbroken stretch chains the changes of the members in both quarters. Its level is that of
    the last quarter in which it has most members.
    """
    mean, members = weighted_mean(levels, weights), levels.count(axis=1)
    if members.isin([0, levels.shape[1]]).all():
        return mean
    in_both = levels.notna() & levels.shift().notna()
    now, before = (weighted_mean(each.where(in_both), weights) for each in (levels, levels.shift()))
    step = now / before
    stretch = step.isna().cumsum()
    chain = step.fillna(1).groupby(stretch).cumprod()
    fullest = members == members.groupby(stretch).transform("max")
    return chain * (mean / chain).where(fullest).groupby(stretch).transform("last")


def weighted_mean(values: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    used = weights[values.columns].where(values.notna())
    return (values * used).sum(axis=1) / used.sum(axis=1, min_count=1)


def bridged(own: pd.Series, guide: pd.Series, reach: int | None) -> pd.Series:
    """Fill by the ratio to `guide`: interpolated in gaps, and held for `reach` quarters outside."""
    ratio = (own / guide).interpolate(limit_area="inside")
    if reach != 0:
        ratio = ratio.ffill(limit=reach).bfill(limit=reach)
    return own.fillna(ratio * guide)


def extended(own: pd.Series, others: pd.DataFrame, reach: int) -> pd.Series:
    """Carry a series forward by the others' growth or, where they have none, by its own trend."""
    growth, filled = median_growth(others).fillna(_trend(own)), own
    later = own.index > (own.last_valid_index() or own.index[-1])
    for _ in range(reach // 4):
        filled = filled.fillna((filled.shift(4) * growth).where(later))
    return filled


def median_growth(members: pd.DataFrame) -> pd.Series:
    """Return the median ratio to a year before."""
    return (members / members.shift(4)).dropna(how="all").median(axis=1).reindex(members.index)


def _trend(own: pd.Series) -> float:
    changes = np.log(own).diff(4).dropna().tail(4 * TREND_YEARS)
    return float(np.exp(changes.mean())) if len(changes) else 1.0


def held(own: pd.Series, reach: int) -> pd.Series:
    """Repeat a series' last value for `reach` quarters."""
    return own.ffill(limit=reach, limit_area="outside") if reach else own


def anchored(index: pd.Series, ratios: pd.Series) -> pd.Series:
    """Scale an index by `ratios` where they are known, and in logs by their line in between."""
    return index * np.exp(np.log(ratios).interpolate(limit_direction="both"))
