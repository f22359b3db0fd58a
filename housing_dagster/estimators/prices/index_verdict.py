"""Grade each of a market's indexes, and choose the one to quote.

An index is first judged on its own evidence. Then the best of each other family, where it is at
least as good, may confirm or contradict it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from housing_dagster.estimators.intervals import NORMAL_95_TO_2_PLACES
from housing_dagster.estimators.prices.catalogue import (
    ALL_SALES,
    ESTIMATORS,
    FROM_ALL_SALES,
    PLAIN_REPEAT_SALES,
    REPEAT_SALES,
    TRENDS,
)
from housing_dagster.estimators.prices.findings import GRADES, Finding, Grade, listed, worst
from housing_dagster.estimators.prices.index_span import Change, Path, side_by_side, usual_count
from housing_dagster.estimators.sales.frequency import period_name

SHORT_HOLD_MONTHS = 24
SHARE_IF_MOST_RESELL, FEW_RESALES = 1 / 3, 0.03
SHARE_RESIZED, SHARE_SCREENED = 0.25, 0.2
FEW_OBSERVATIONS, TOO_FEW_OBSERVATIONS = 30, 5
WIDE, TOO_WIDE = 0.05, 0.25
"""Half the 95% interval of a year's log change. Longer spans are allowed more, by the root."""
NOISY_STEP = 0.05
LARGE_GAP, LARGE_GAP_A_YEAR, GAP_ERRORS = 0.05, 0.015, 2.5
_MIX = Finding(
    "doubtful",
    "A median cannot tell a change in prices from a change in the homes that sell, and no index "
    "of constant quality confirms it.",
)


@dataclass(frozen=True)
class Resales:
    """How a market's pairs stand to its sales."""

    pairs: int
    screened: int
    median_months: float
    sales: int | None
    share_resized: float
    """Of the homes that sell again, those whose size differs between their sales."""

    @property
    def share(self) -> float:
        return (self.pairs + self.screened) / self.sales if self.sales else np.nan

    @property
    def selected(self) -> bool:
        """Whether the homes that sell again are a special few, such as renovated flips."""
        quick = self.median_months < SHORT_HOLD_MONTHS
        return self.share < (SHARE_IF_MOST_RESELL if quick else FEW_RESALES)


@dataclass(frozen=True)
class Candidate:
    path: Path
    observations: int
    findings: Sequence[Finding]
    """What fitting it brought to light."""
    better_frequency: Callable[[], str | None]
    """Finds a coarser one that the data would carry, which is seldom needed and takes time."""


@dataclass(frozen=True)
class Verdict:
    findings: Sequence[Finding]
    change: Change

    @property
    def grade(self) -> Grade:
        return worst(self.findings)


@dataclass(frozen=True)
class _Testimony:
    """One index's change beside another's. It may be too noisy to confirm or to contradict."""

    ours: Change
    theirs: Change

    @property
    def gap(self) -> float:
        return self.ours.size - self.theirs.size

    @property
    def confirms(self) -> bool:
        return max(abs(self.gap), self._std_error) <= self._large

    @property
    def contradicts(self) -> bool:
        return abs(self.gap) > max(self._large, GAP_ERRORS * self._std_error)

    @property
    def _large(self) -> float:
        return max(LARGE_GAP, LARGE_GAP_A_YEAR * self.ours.years)

    @property
    def _std_error(self) -> float:
        return float(np.hypot(self.ours.std_error, self.theirs.std_error))


def judge(
    candidates: Mapping[str, Candidate], resales: Resales | None, from_base: bool
) -> dict[str, Verdict]:
    alone = {name: _on_its_own(name, each, resales, from_base) for name, each in candidates.items()}
    selected = bool(resales and resales.selected)

    def heard_by(witnesses: Sequence[str], name: str) -> Verdict:
        heard = {
            other: _Testimony(*changes)
            for other in witnesses
            if other != name and _may_testify(alone[other].grade, alone[name].grade)
            if (changes := side_by_side(candidates[name].path, candidates[other].path))
        }
        findings = [*alone[name].findings, *_on_testimony(name, heard, selected)]
        if any(each.confirms and alone[other].grade == "sound" for other, each in heard.items()):
            findings = [finding for finding in findings if finding != _MIX]
        return Verdict(findings, alone[name].change)

    leaders = _leaders(alone)
    # One that the others show to be unusable does not count against them in turn.
    credible = [name for name in leaders if heard_by(leaders, name).grade != "unusable"]
    return {name: heard_by(credible, name) for name in alone}


def headline(verdicts: Mapping[str, Verdict], resales: Resales | None) -> str | None:
    """Choose the best graded of the families' leaders. Repeat sales come first, if typical."""
    usable = [name for name in _leaders(verdicts) if verdicts[name].grade != "unusable"]

    def rank(name: str) -> tuple[int, bool]:
        atypical = name in REPEAT_SALES and bool(resales and resales.selected)
        return GRADES.index(verdicts[name].grade), atypical

    return min(usable, key=rank, default=None)


def _best_of_repeat_sales(verdicts: Mapping[str, Verdict]) -> str | None:
    """The plain estimators share their pairs, so only the trend can do better than the first."""
    plain = [name for name in PLAIN_REPEAT_SALES if name in verdicts][:1]
    trend = [name for name in TRENDS if name in verdicts]
    return min(plain + trend, key=lambda name: GRADES.index(verdicts[name].grade), default=None)


def _leaders(verdicts: Mapping[str, Verdict]) -> list[str]:
    leaders = (_best_of_repeat_sales(verdicts), *FROM_ALL_SALES)
    return [name for name in leaders if name and name in verdicts]


def _on_its_own(
    name: str, candidate: Candidate, resales: Resales | None, from_base: bool
) -> Verdict:
    change, unit = candidate.path.quoted(from_base), ESTIMATORS[name].needs
    findings = [*_on_precision(candidate, change, unit)]
    if name in REPEAT_SALES and resales:
        findings += on_resales(resales)
    if name in ALL_SALES and not ALL_SALES[name].constant_quality:
        findings.append(_MIX)
    findings += [*candidate.findings, *_on_thin_ends(candidate.path, change, unit)]
    return Verdict(findings, change)


def _on_precision(candidate: Candidate, change: Change, unit: str) -> Iterator[Finding]:
    count = candidate.observations
    if count < FEW_OBSERVATIONS:
        grade: Grade = "unusable" if count < TOO_FEW_OBSERVATIONS else "doubtful"
        yield Finding(grade, f"It rests on only {count} {unit}. Add years or places.")
    else:
        yield Finding("sound", f"It rests on {count:,} {unit}.")
    margin, root_years = NORMAL_95_TO_2_PLACES * change.std_error, np.sqrt(max(change.years, 1))
    if np.isnan(margin):
        yield Finding("unusable", f"There are too few {unit} a period to give it an interval.")
    elif margin > WIDE * root_years:
        remedy = _remedy(candidate)
        low, high = 100 * np.exp([change.size - margin, change.size + margin])
        yield Finding(
            "unusable" if margin > TOO_WIDE * root_years else "doubtful",
            f"Its interval is wide: from 100, it ends at {low:,.0f} to {high:,.0f}. {remedy}.",
        )
    elif (step_error := candidate.path.step_error) > NOISY_STEP:
        yield Finding(
            "doubtful",
            f"Its change from one {candidate.path.frequency} to the next has an interval of "
            f"{NORMAL_95_TO_2_PLACES * step_error:.0%} either way. {_remedy(candidate)}.",
        )


def _remedy(candidate: Candidate) -> str:
    better = candidate.better_frequency()
    return f'frequency = "{better}" would narrow it' if better else "Add sales"


def on_resales(resales: Resales) -> Iterator[Finding]:
    if resales.share_resized > SHARE_RESIZED:
        yield Finding(
            "unusable",
            f"The size differs between the sales of {resales.share_resized:.0%} of the ids that "
            "sell again, so property_id may name a building. Add the unit to it.",
        )
    if resales.selected:
        found = f"Only {resales.share:.0%} of sales are resales"
        if resales.median_months < SHORT_HOLD_MONTHS:
            text = (
                f"{found}, and half of those homes were held {resales.median_months:.0f} months "
                "or less. Such quick resales are often renovated flips, whose gain is not the "
                "market's. A file of more years would mend that."
            )
        else:
            text = f"{found}, and those homes may not be like the rest."
        yield Finding("doubtful", text)
    if (share := resales.screened / (resales.pairs + resales.screened)) > SHARE_SCREENED:
        yield Finding(
            "doubtful",
            f"{share:.0%} of the pairs are outliers. Keep only market sales of homes.",
        )


def _on_thin_ends(path: Path, change: Change, unit: str) -> Iterator[Finding]:
    estimated = path.periods[~np.isnan(path.log_index)]
    first, last = (period_name(each, path.frequency) for each in (change.first, change.last))
    usual = f"than the usual {usual_count(path.counts):,.0f} {unit} a {path.frequency}"
    if path.periods[np.argmax(path.base > 0)] < change.first:
        text = f"The base period has far fewer {usual}, so it is quoted from {first}."
        yield Finding("sound", text)
    if change.partly_covered:
        yield Finding(
            "sound",
            f"The sales fill its first and last {path.frequency}s unevenly, so yearly growth is "
            f"over the {12 * change.years:.0f} months between their mean dates.",
        )
    if estimated[-1] > change.last:
        text = f"The last periods have far fewer {usual}, so it is quoted to {last}."
        yield Finding("sound", text)


def _may_testify(witness: Grade, judged: Grade) -> bool:
    return judged != "unusable" and GRADES.index(witness) <= GRADES.index(judged)


def _on_testimony(name: str, heard: Mapping[str, _Testimony], selected: bool) -> Iterator[Finding]:
    """A contradiction counts unless another family confirms the index."""
    own_family = REPEAT_SALES if name in REPEAT_SALES else ()
    agreeing = [other for other, each in heard.items() if each.confirms and other not in own_family]
    if agreeing:
        apart = max(abs(heard[other].gap) / heard[other].ours.years for other in agreeing)
        points = np.ceil(round(1000 * apart, 6)) / 10
        text = f"Its yearly growth is within {points:.1f} points of that of {listed(agreeing)}."
        yield Finding("sound", text)
    if against := {other: each for other, each in heard.items() if each.contradicts}:
        other, testimony = next(iter(against.items()))
        ours, theirs = np.expm1([testimony.ours.size, testimony.theirs.size])
        grade: Grade = "doubtful"
        if agreeing:
            grade = "sound"
        elif selected and own_family and testimony.gap > 0:
            grade = "unusable"
        yield Finding(
            grade,
            f"It disagrees with {listed(list(against))}: over the span that they share, it shows "
            f"{ours:+.1%} and {other} {theirs:+.1%}.",
        )
