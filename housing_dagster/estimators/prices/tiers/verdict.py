"""Grade a market's tiers, and choose the gap or the range to quote."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Floats, NotEstimable
from housing_dagster.estimators.intervals import NORMAL_95_TO_2_PLACES
from housing_dagster.estimators.prices.findings import Finding, Grade
from housing_dagster.estimators.prices.tiers.fading import Fading
from housing_dagster.estimators.prices.tiers.fit import TierFit
from housing_dagster.estimators.prices.tiers.spread import Spread

Basis = Literal["tiers", "referee"]
MATTERS = 0.003
"""An error in the gap, a year, that would change what is said of a market."""
NARROWEST_RANGE = MATTERS / 2
LARGEST_STD_ERROR = 0.002
SUGGESTIVE, PLAIN, OVERWHELMING = 1.5, 2.0, 3.0
"""Degrees of evidence, in standard errors."""
HARDLY_WIDENS = 0.25
"""A true gap that all but cancels the widening would be a coincidence, whatever else is found."""
REFEREES_SHORTFALL = 0.15
"""Where tiers differ by steps, the referee finds about this share less than the true gap."""
TODAYS_SIZE_BIAS = 0.006
"""How far above the truth extensions can put a referee that has only today's sizes."""
SMALLEST_REFEREE_ERROR = 0.001
"""However many the pairs, its small biases remain."""
QUICK_GAIN_THAT_MATTERS = 0.01
NO_WALK = 1e-4
_LEAVE_OUT = "Leave out renovated homes, if the file marks them."
_TODAYS_SIZES = (
    "No home's size differs between its sales, so the file seems to give today's. Homes that were "
    "extended then count as dear, which can raise the referee's gap by "
    f"{100 * TODAYS_SIZE_BIAS:.1f} points. Sizes as they were at each sale would cure that."
)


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
    lasting_share: float = 1.0
    drift_correction: float = 0.0
    """What the correction takes off the gap if all of homes' own drift lasts."""
    todays_sizes: bool = False
    """Whether the referee had only each home's latest size."""

    def if_lasting(self, share: Floats | float) -> Floats:
        """Return the corrected gap, had this share of the drift been taken to last."""
        return np.asarray(
            self.corrected.size + (self.lasting_share - share) * self.drift_correction
        )


@dataclass(frozen=True)
class TierVerdict:
    findings: list[Finding]
    basis: Basis | None
    """What can be quoted, if anything."""
    gap: float = np.nan
    low: float = np.nan
    high: float = np.nan
    """The range that the methods leave open, apart from sampling error. It may be `gap` alone."""


def gaps_of(fit: TierFit, referee: TierFit | None, periods: pd.DatetimeIndex) -> Gaps:
    """Measure both fits' trends over the periods that they share, weighted by `fit`'s pairs."""
    fits = [fit, referee] if referee else [fit]
    counts = fit.pairs[[0, -1]].min(axis=0)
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
    drift = 0.0 if fit.drift_correction is None else float(trend(fit.drift_correction))
    return Gaps(gap(fit), raw, bias, gap(referee) if referee else None, fit.lasting_share, drift)


def judge(gaps: Gaps, spread: Spread | None) -> TierVerdict:
    """`spread` is None for tiers that are the referee's own, and rest on no assumption about it."""
    gap, referee = gaps.corrected.size, gaps.referee
    if spread is None:
        findings = [*_on_precision(gaps.corrected), *_on_sizes(gaps)]
        return TierVerdict(findings, "tiers", gap, gap, gap)
    if referee and _overrules(referee, gaps):
        return _overruled(referee, gaps, spread)

    disputed = _wide_enough(_from_the_referee(gaps, spread), gap)
    doubts = [*disputed, *_wide_enough(_from_fading(gaps, spread), gap)]
    ends = [gap, *(end for each in doubts for end in each.gaps)]
    low, high = min(ends), max(ends)
    loosely_checked = referee and referee.std_error > LARGEST_STD_ERROR and _work_on_homes(spread)
    grade: Grade = "doubtful" if high - low > MATTERS or loosely_checked else "sound"
    findings = [Finding(grade, _between(low, high))] if doubts else []
    findings += [Finding(grade, each.text) for each in doubts]
    findings += [*_on_precision(gaps.corrected), *_on_scaling(gaps)]
    if referee is None:
        findings += _unchecked(gaps, spread, has_range=bool(doubts))
    elif not disputed:
        findings += _agreeing(referee, spread)
    findings.append(Finding("sound", _said(spread)))
    return TierVerdict(findings, "tiers", gap, low, high)


def _overruled(referee: Gap, gaps: Gaps, spread: Spread) -> TierVerdict:
    # A referee overrules most readily when chance has moved it away from the tiers.
    nearer = referee.size + np.sign(gaps.corrected.size - referee.size) * referee.std_error
    ends = [referee.size, float(nearer), referee.size - gaps.todays_sizes * TODAYS_SIZE_BIAS]
    text = (
        "The referee, which sorts homes by size and place, contradicts the corrected gap of "
        f"{_percent(gaps.corrected.size)} a year by more than its own biases explain: it finds "
        f"{_with_interval(referee)}. {_between(min(ends), max(ends))}"
    )
    findings = [Finding("unusable", text)]
    findings.append(Finding("sound", _work_on_homes(spread) or _said(spread)))
    findings += [*_on_sizes(gaps), *_on_scaling(gaps)]
    return TierVerdict(findings, "referee", referee.size, min(ends), max(ends))


@dataclass(frozen=True)
class _Doubt:
    """A reason why the truth may be as far off as any of `gaps`."""

    gaps: list[float]
    text: str


def _wide_enough(doubts: Iterator[_Doubt], gap: float) -> list[_Doubt]:
    return [each for each in doubts if np.ptp([gap, *each.gaps]) > NARROWEST_RANGE]


def _on_precision(gap: Gap) -> Iterator[Finding]:
    if gap.std_error > LARGEST_STD_ERROR:
        text = f"The gap's interval is wide: {_with_interval(gap)}."
        yield Finding("doubtful", f"{text} More years of sales would narrow it most.")


def _on_sizes(gaps: Gaps) -> Iterator[Finding]:
    if gaps.todays_sizes:
        yield Finding("sound", _TODAYS_SIZES)


def _on_scaling(gaps: Gaps) -> Iterator[Finding]:
    if gaps.lasting_share < 1:
        yield Finding(
            "sound",
            f"Homes' own price shocks fade: about {gaps.lasting_share:.0%} of their drift lasts, "
            "and the correction is scaled to that. The paper's, which takes all of it to last, "
            f"gives {_percent(float(gaps.if_lasting(1)))} a year.",
        )


def _apart(referee: Gap, gap: float) -> float:
    """Return how far the referee is from a gap, beyond its usual shortfall."""
    falls_short = abs(referee.size) < abs(gap) and referee.size * gap > 0
    return abs(gap - referee.size) - falls_short * REFEREES_SHORTFALL * abs(referee.size)


def _disagrees(referee: Gap, corrected: Gap) -> bool:
    return _apart(referee, corrected.size) > max(MATTERS, PLAIN * referee.std_error)


def _overrules(referee: Gap, gaps: Gaps) -> bool:
    unexplained = _apart(referee, gaps.corrected.size) - MATTERS
    if gaps.todays_sizes and referee.size > gaps.corrected.size:
        unexplained -= TODAYS_SIZE_BIAS
    chance = max(referee.std_error, gaps.corrected.std_error, SMALLEST_REFEREE_ERROR)
    return unexplained > OVERWHELMING * chance


def _work_on_homes(spread: Spread) -> str | None:
    """Say so if there is enough of it to mislead the correction, which takes it for luck."""
    if spread.quick_gain < max(QUICK_GAIN_THAT_MATTERS, OVERWHELMING * spread.quick_gain_error):
        return None
    return (
        f"Homes resold within two years beat the index by {np.expm1(spread.quick_gain):.0%}, so "
        "some were flipped or improved, which can move the corrected gap either way."
    )


def _from_the_referee(gaps: Gaps, spread: Spread) -> Iterator[_Doubt]:
    referee, work = gaps.referee, _work_on_homes(spread)
    if not referee or not (work or _disagrees(referee, gaps.corrected)):
        return
    causes = [f"{work} {_LEAVE_OUT}"] if work else []
    if gaps.todays_sizes and referee.size > gaps.corrected.size:
        causes.append(_TODAYS_SIZES)
    yield _Doubt(
        [referee.size],
        f"The corrected tiers give {_percent(gaps.corrected.size)} and the referee, which sorts "
        f"homes by size and place, {_with_interval(referee)}. Neither is shown wrong. "
        + (" ".join(causes) or "More years of sales would sharpen both."),
    )


def _points_to_fading(referee: Gap, gaps: Gaps, fading: Fading) -> bool:
    """Whether unseen fading, of a degree that the pairs allow, would explain the referee's gap."""
    allowed = gaps.if_lasting(fading.shares[fading.misfits <= PLAIN**2])
    favoured = _misfits(gaps, fading)[0] > SUGGESTIVE**2
    return bool(favoured and referee.size <= allowed.max() + MATTERS)


def _from_fading(gaps: Gaps, spread: Spread) -> Iterator[_Doubt]:
    if spread.fading is None:
        return
    referee, misfits = gaps.referee, _misfits(gaps, spread.fading)
    ends = gaps.if_lasting(spread.fading.shares[misfits <= SUGGESTIVE**2]).tolist()
    remedy = "More years of sales would tell." if referee else "A referee could tell."
    if gaps.lasting_share < 1:
        text = "How much of homes' own price shocks lasts is uncertain."
        # The scaling takes fading shocks to be in a steady state, which the referee does not need.
        yield _Doubt([*ends, referee.size] if referee else ends, f"{text} {remedy}")
    elif spread.errors_from_lasting > SUGGESTIVE and misfits[0] > SUGGESTIVE**2:
        text = "Homes' own price shocks seem to fade, and the correction takes them to last."
        yield _Doubt(ends, f"{text} {remedy}")
    elif referee and _points_to_fading(referee, gaps, spread.fading):
        text = "The referee suggests that homes' own price shocks fade, which the pairs allow."
        yield _Doubt(ends, f"{text} {remedy}")
    elif not referee and _widens_too_little(spread):
        text = (
            "Either cheap homes gained on dear ones, or homes' own price shocks fade and the "
            "correction invents that."
        )
        yield _Doubt([float(gaps.if_lasting(0))], f"{text} {remedy}")


def _misfits(gaps: Gaps, fading: Fading) -> Floats:
    """Add, to how badly each account of fading fits the pairs, how far it is from the referee."""
    if not gaps.referee:
        return fading.misfits
    std_error = max(gaps.referee.std_error, SMALLEST_REFEREE_ERROR)
    apart = (gaps.if_lasting(fading.shares) - gaps.referee.size) / std_error
    misfits = fading.misfits + apart**2
    return np.asarray(misfits - misfits.min())


def _widens_too_little(spread: Spread) -> bool:
    narrow = spread.walk - spread.widening > PLAIN * spread.widening_error
    may_fade = spread.errors_from_fading < SUGGESTIVE
    return narrow and (may_fade or spread.widening < HARDLY_WIDENS * spread.walk)


def _agreeing(referee: Gap, spread: Spread) -> Iterator[Finding]:
    finds, work = f"The referee finds {_with_interval(referee)}", _work_on_homes(spread)
    if work and referee.std_error > LARGEST_STD_ERROR:
        yield Finding("doubtful", f"{work} {finds}, too loosely to rule that out. {_LEAVE_OUT}")
    else:
        yield Finding("sound", f"{work} {finds}." if work else f"{finds}.")


def _unchecked(gaps: Gaps, spread: Spread, has_range: bool) -> Iterator[Finding]:
    """Say what may be amiss where there is no referee."""
    if work := _work_on_homes(spread):
        yield Finding("doubtful", f"{work} A referee could tell how far.")
    if_fading, may_fade = float(gaps.if_lasting(0)), spread.errors_from_fading < SUGGESTIVE
    if may_fade and not has_range and if_fading - gaps.corrected.size > MATTERS:
        yield Finding(
            "sound",
            "Nothing shows that homes' own price shocks fade, but the pairs cannot rule it out. "
            f"If they do, the gap may be as much as {_percent(if_fading)} a year.",
        )


def _said(spread: Spread) -> str:
    found, expected = spread.widening, spread.walk
    if found <= 0:
        return "The spread of prices does not widen between sales, as lasting shocks would make it."
    if expected < NO_WALK:
        return "The spread of prices widens between sales."
    return (
        f"The spread of prices widens between sales by {found / expected:.0%} of what lasting "
        "shocks alone would cause."
    )


def _between(low: float, high: float) -> str:
    return f"The gap may be anywhere between {_percent(low)} and {_percent(high)} a year."


def _percent(size: float) -> str:
    return f"{100 * size:+.2f}%"


def _with_interval(gap: Gap) -> str:
    low, high = (
        100 * (gap.size + sign * NORMAL_95_TO_2_PLACES * gap.std_error) for sign in (-1, 1)
    )
    return f"{_percent(gap.size)} ({low:+.2f} to {high:+.2f})"
