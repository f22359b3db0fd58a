"""The baseline structural model by linearmodels, which shares no arithmetic with ours."""

from typing import TYPE_CHECKING

import pandas as pd

from housing_dagster.estimators.filtering.structural import INCOME, INSTRUMENT, PRICE, YEARS

if TYPE_CHECKING:
    from linearmodels.iv.results import IVResults


def iv2sls(pairs: pd.DataFrame) -> "IVResults":
    """Fit with market effects, clustered by market. A market with one pair is left out.

    A dummy for each market would take ten times the memory of the data, so each variable is taken
    about its market's mean. Its overall mean is added back, and `const` stands for the effects.
    """
    from linearmodels.iv import IV2SLS

    used = pairs[pairs["market"].duplicated(keep=False)]
    market = pd.Series(pd.factorize(used["market"])[0], used.index)
    variables = used[[INCOME, YEARS, PRICE, INSTRUMENT]].astype(float)
    within = variables - variables.groupby(market).transform("mean") + variables.mean()
    exogenous = within.assign(const=1.0)[["const", YEARS]]
    model = IV2SLS(within[INCOME], exogenous, within[[PRICE]], within[[INSTRUMENT]])
    return model.fit(cov_type="clustered", clusters=market, debiased=True)  # type: ignore[return-value]


def beside_refit(estimates: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Add linearmodels' coefficients and errors to the baseline's rows, if it has estimates."""
    baseline = estimates.eval("specification == 'baseline' and stratum == 'all' and status == 'ok'")
    if not baseline.any():
        return estimates
    refit, terms = iv2sls(pairs), estimates["term"].where(baseline)
    return estimates.assign(
        refit_estimate=terms.map(refit.params), refit_std_error=terms.map(refit.std_errors)
    )
