"""The structural model of filtering: Tables 4 to 8 of Liu, McManus and Yannopoulos (2020)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd

from housing_dagster.estimators.base import Booleans, Floats, Integers, NotEstimable
from housing_dagster.estimators.filtering import within_iv
from housing_dagster.estimators.filtering.selection import MillsChange
from housing_dagster.estimators.filtering.within_iv import Moments, Regression, WeakInstrument

INCOME, YEARS, PRICE, INSTRUMENT = "log_income_change", "years", "log_price_change", "hpi_ratio"
MILLS = "inverse_mills_change"


@dataclass
class _Tables:
    market: Integers
    variables: dict[str, Floats]
    rows: list[dict[str, object]] = field(default_factory=list)
    tests: list[dict[str, object]] = field(default_factory=list)

    def moments(self, rows: Booleans | slice = slice(None), **more: Floats) -> Moments:
        variables = {name: values[rows] for name, values in (self.variables | more).items()}
        return Moments.of(variables, self.market[rows], int(self.market.max(initial=0)) + 1)

    def add(
        self,
        specification: str,
        stratum: str,
        moments: Moments,
        exogenous: Sequence[str] = (YEARS,),
        *,
        plain_outcome: str | None = None,
        added_variance: Callable[[Regression], Floats | float] = lambda _: 0.0,
    ) -> Regression | None:
        """Fit by 2SLS, or by least squares on `plain_outcome`, and record the fit or the reason."""
        key = {"specification": specification, "stratum": stratum, "status": "ok"}
        sizes = {"pairs": int(moments.counts.sum()), "markets": moments.markets}
        try:
            if not len(self.market):
                raise NotEstimable("no pair has a price index at both of its dates")
            if plain_outcome:
                fit = within_iv.least_squares(moments, plain_outcome, [*exogenous, PRICE])
            else:
                fit = within_iv.two_stage(moments, INCOME, exogenous, PRICE, INSTRUMENT)
        except NotEstimable as reason:
            known = reason.diagnostics if isinstance(reason, WeakInstrument) else {}
            failed = key | sizes | known | {"status": str(reason)}
            self.rows += [{**failed, "term": term} for term in (*exogenous, PRICE)]
            return None
        self.rows += [key | sizes | row for row in fit.rows(added_variance(fit))]
        return fit

    def add_strata(self, family: str, strata: Mapping[str, Moments]) -> None:
        """Strata may share markets, so a difference's error is summed market by market."""
        fits = {
            name: fit for name, own in strata.items() if (fit := self.add("baseline", name, own))
        }
        for (name, fit), (other_name, other) in combinations(fits.items(), 2):
            errors = np.sqrt(np.sum((fit.influence - other.influence) ** 2, axis=0))
            for term, gap, error in zip(
                fit.terms, fit.estimates - other.estimates, errors, strict=True
            ):
                p_value = within_iv.two_sided(gap / error, min(fit.markets, other.markets) - 1)
                self.tests.append(
                    {"family": family, "stratum": name, "other_stratum": other_name, "term": term}
                    | {"difference": gap, "std_error": error, "p_value": p_value.item()}
                )


def structural_tables(
    pairs: pd.DataFrame,
    periods: Mapping[str, date],
    elasticity_limits: tuple[float, float] = (1, 2),
    mills: MillsChange | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the estimates, and the tests of differences between strata.

    `pairs` is sorted by market, and has the model's four variables and both dates. Columns
    `elasticity` and `gentrified` with any value, and `mills`, add their tables. `periods` gives
    each period's first day.
    """
    market = pd.factorize(pairs["market"])[0]
    variables = {name: pairs[name].to_numpy(float) for name in (INCOME, YEARS, PRICE, INSTRUMENT)}
    tables = _Tables(market, variables)
    first, second = (_days(pairs[name]) for name in ("first_date", "second_date"))
    starts = _days(pd.Series(list(periods.values()), dtype="datetime64[s]"))
    spans = dict(zip(periods, zip(starts, [*starts[1:], np.inf], strict=False), strict=True))
    split = {
        f"years_{name}": overlap
        for name, (start, end) in spans.items()
        if (overlap := (np.clip(second, start, end) - np.clip(first, start, end)) / 365.25).any()
    }
    whole = tables.moments(slice(None), **split)
    tables.add("baseline", "all", whole)
    tables.add("least_squares", "all", whole, plain_outcome=INCOME)

    if _has_values(pairs, "elasticity"):
        elasticity = pairs["elasticity"].groupby(market).first().to_numpy(float)
        low, high = elasticity_limits
        groups = {
            "elastic": elasticity > high,
            "mid_elastic": (low <= elasticity) & (elasticity <= high),
            "inelastic": elasticity < low,
            "unclassified": np.isnan(elasticity),
        }
        tables.add_strata("elasticity", {name: whole.among(own) for name, own in groups.items()})
    if split:
        inside = {name: (first >= start) & (second < end) for name, (start, end) in spans.items()}
        tables.add_strata("period", {name: tables.moments(own) for name, own in inside.items()})
        tables.add("years_by_period", "all", whole, list(split))
    if _has_values(pairs, "gentrified"):
        _add_gentrification(tables, pairs["gentrified"].to_numpy(float, na_value=np.nan))
    if mills:
        _add_selection(tables, mills)
    return pd.DataFrame(tables.rows), pd.DataFrame(tables.tests)


def _add_gentrification(tables: _Tables, flag: Floats) -> None:
    income, years = tables.variables[INCOME], tables.variables[YEARS]
    known = tables.moments(
        ~np.isnan(flag), annual_rate=income / years, gentrified=flag, gentrified_years=flag * years
    )
    tables.add("annual_rate", "all", known, ["gentrified"], plain_outcome="annual_rate")
    tables.add("baseline", "gentrified", tables.moments(flag == 1))
    tables.add("gentrification", "all", known, [YEARS, "gentrified_years"])


def _add_selection(tables: _Tables, mills: MillsChange) -> None:
    rows = ~np.isnan(mills.change)
    moments = tables.moments(rows, **{MILLS: mills.change})

    def within_markets(values: Floats) -> Floats:
        sums = np.bincount(tables.market[rows], values[rows], len(moments.counts))
        means = sums / np.maximum(np.bincount(tables.market[rows], minlength=len(sums)), 1)
        return np.where(rows, values - means[tables.market], 0)

    def from_first_step(fit: Regression) -> Floats:
        income, years, price, instrument = (
            tables.variables[n] for n in (INCOME, YEARS, PRICE, INSTRUMENT)
        )
        by_years, by_mills, by_price = fit.estimates
        residual = income - by_years * years - by_mills * mills.change - by_price * price
        # How each instrument's product with the residual moves with a pair's Mills change.
        moves = -by_mills * years, residual - by_mills * mills.change, -by_mills * instrument
        derivative = np.vstack([mills.gradient(within_markets(each)) for each in moves])
        return mills.variance(fit.bread @ derivative)

    tables.add("before_heckman", "all", moments)
    tables.add("heckman", "all", moments, [YEARS, MILLS], added_variance=from_first_step)


def _has_values(pairs: pd.DataFrame, column: str) -> bool:
    return column in pairs and bool(pairs[column].notna().any())


def _days(dates: pd.Series) -> Floats:
    return dates.to_numpy("datetime64[D]").astype(np.int64).astype(float)
