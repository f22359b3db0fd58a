"""Grade a market's tiers, by their referee and by the test of the correction's assumption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.intervals import NORMAL_95_TO_2_PLACES
from housing_dagster.estimators.prices.findings import Finding, worst
from housing_dagster.estimators.prices.tiers.fit import TierFit
from housing_dagster.estimators.prices.tiers.spread import Spread

Basis = Literal["tiers", "referee"]
MATTERS = 0.003
"""An error in the gap, a year, that would change what is said of a market."""
LARGEST_STD_ERROR = 0.002
SUGGESTIVE, PLAIN, OVERWHELMING = 1.25, 2.0, 3.0
"""Degrees of evidence, in standard errors."""
HARDLY_WIDENS = 0.25
"""A true gap that all but cancels the widening would be a coincidence, whatever else is found."""
REFEREES_SHORTFALL = 0.15
"""Where tiers differ by steps, the referee finds about this share less than the true gap."""


@dataclass(frozen=True)
class Gap:
    """The trend in the top tier's log index less the bottom tier's, a year."""

    size: float
    std_error: float


@dataclass(frozen=True)
class Gaps:
    corrected: Gap
    raw: float
    bias: float
    """What the bootstrap expects of `raw` if there are no tiers."""
    referee: Gap | None


@dataclass(frozen=True)
class TierVerdict:
    findings: list[Finding]
    basis: Basis | None
    """What can be quoted, if anything."""


def gaps_of(fit: TierFit, referee: TierFit | None, periods: pd.DatetimeIndex) -> Gaps:
    """Measure both fits' trends over the periods that they share, weighted by their pairs."""
    fits = [fit, referee] if referee else [fit]
    counts = np.min([each.pairs[[0, -1]] for each in fits], axis=(0, 1))
    counts[np.isnan([each.log_index[[0, -1]] for each in fits]).any(axis=(0, 1))] = 0
    counts[: max(each.base for each in fits)] = 0
    if np.count_nonzero(counts) < 2:
        if referee:
            return gaps_of(fit, None, periods)
        raise NotEstimable("the top and bottom tiers share fewer than two periods")
    years = (periods - periods[0]).days.to_numpy() / 365.25
    centred = years - np.average(years, weights=counts)
    slope = counts * centred / (counts @ centred**2)

    def trend(logs: Floats) -> Floats:
        return np.asarray(np.nan_to_num(logs[..., -1, :] - logs[..., 0, :]) @ slope)

    def gap(each: TierFit) -> Gap:
        return Gap(float(trend(each.log_index)), float(trend(each.deviations).std(ddof=1)))

    raw, bias = float(trend(fit.raw_log_index)), float(trend(fit.null_bias))
    return Gaps(gap(fit), raw, bias, gap(referee) if referee else None)


def judge(gaps: Gaps, spread: Spread | None) -> TierVerdict:
    """`spread` is None for tiers that rest on no assumption about it."""
    findings = list(_on_precision(gaps.corrected))
    if spread is None:
        return TierVerdict(findings, "tiers")
    if gaps.referee and _contradicts(gaps.referee, gaps.corrected):
        text = (
            f"The referee, which sorts homes by size and place, contradicts the corrected gap of "
            f"{_percent(gaps.corrected.size)} a year: it finds {_with_interval(gaps.referee)}."
        )
        return TierVerdict([Finding("unusable", text), Finding("sound", _said(spread))], "referee")
    findings += _on_assumption(gaps, spread)
    return TierVerdict(findings, None if worst(findings) == "unusable" else "tiers")


def _on_precision(gap: Gap) -> Iterator[Finding]:
    if gap.std_error > LARGEST_STD_ERROR:
        yield Finding("doubtful", f"The gap's interval is wide: {_with_interval(gap)}. Add sales.")


def _contradicts(referee: Gap, corrected: Gap) -> bool:
    apart = abs(corrected.size - referee.size)
    if abs(referee.size) < abs(corrected.size) and referee.size * corrected.size > 0:
        apart -= REFEREES_SHORTFALL * abs(referee.size)
    return apart > max(MATTERS, PLAIN * max(referee.std_error, corrected.std_error))


def _on_assumption(gaps: Gaps, spread: Spread) -> Iterator[Finding]:
    referee = gaps.referee
    if referee:
        yield Finding("sound", f"The referee finds {_with_interval(referee)}.")
    if abs(gaps.bias) < MATTERS / 2:
        yield Finding("sound", "The correction is small, so little rests on its assumption.")
        return
    # If shocks fade, the true gap is the corrected one with the bias put back.
    if_fading = gaps.corrected.size + gaps.bias
    if referee and abs(referee.size - if_fading) > max(
        PLAIN * referee.std_error, abs(referee.size - gaps.corrected.size)
    ):
        return
    narrow = spread.walk - spread.widening > PLAIN * spread.widening_error
    between = f"between {_percent(gaps.corrected.size)} and {_percent(if_fading)} a year"
    remedy = "" if referee else " Map square_feet and a place, so that a referee can tell."
    may_fade = spread.errors_from_fading < SUGGESTIVE
    if spread.errors_from_lasting > SUGGESTIVE:
        plain = spread.errors_from_lasting > (PLAIN if narrow else OVERWHELMING)
        yield Finding(
            "unusable" if plain else "doubtful",
            f"Homes' own price shocks seem to fade, by about {spread.fade:.0%} a year, and the "
            f"correction takes them to last. The gap may be anywhere {between}.{remedy}",
        )
    elif narrow and (may_fade or spread.widening < HARDLY_WIDENS * spread.walk):
        yield Finding(
            "doubtful",
            "Either cheap homes gained on dear ones, or homes' own price shocks fade and the "
            f"correction invents that. The gap may be anywhere {between}.{remedy}",
        )
    elif may_fade:
        yield Finding(
            "sound",
            "Nothing shows that homes' own price shocks fade, but the pairs cannot rule it out. "
            f"If they do, the gap may be as much as {_percent(if_fading)} a year.{remedy}",
        )
    yield Finding("sound", _said(spread))


def _said(spread: Spread) -> str:
    found, expected = spread.widening, spread.walk
    if found <= 0:
        return "The spread of prices does not widen between sales, as lasting shocks would make it."
    if expected <= 0:
        return "The spread of prices widens between sales."
    return (
        f"The spread of prices widens between sales by {found / expected:.0%} of what lasting "
        "shocks alone would cause."
    )


def _percent(size: float) -> str:
    return f"{100 * size:+.2f}%"


def _with_interval(gap: Gap) -> str:
    low, high = (
        100 * (gap.size + sign * NORMAL_95_TO_2_PLACES * gap.std_error) for sign in (-1, 1)
    )
    return f"{_percent(gap.size)} ({low:+.2f} to {high:+.2f})"
