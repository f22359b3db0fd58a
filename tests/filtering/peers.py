"""The paper's regressions as pyfixest runs them, and the local regression as statsmodels does."""

import numpy as np
import pandas as pd
import pyfixest
from statsmodels.nonparametric.kernel_regression import KernelReg

from tests.filtering.trials import SETTINGS

IV = "log_income_change ~ {} | market | log_price_change ~ hpi_ratio"


def regressions(pairs, mills):
    """Return the data of Tables 4 to 8, and each regression's formula and rows."""
    starts = pd.to_datetime([*SETTINGS.periods.values(), "2100-01-01"])
    pairs = pairs.assign(
        annual_rate=pairs.log_income_change / pairs.years,
        gentrified_years=pairs.gentrified * pairs.years,
        inverse_mills_change=mills.change,
    )
    strata = {
        "all": slice(None),
        "elastic": pairs.elasticity > 2,
        "mid_elastic": pairs.elasticity.between(1, 2),
        "inelastic": pairs.elasticity < 1,
        "unclassified": pairs.elasticity.isna(),
        "gentrified": pairs.gentrified == 1,
    }
    for name, start, end in zip(SETTINGS.periods, starts, starts[1:], strict=False):
        strata[name] = (pairs.first_date >= start) & (pairs.second_date < end)
        inside = pairs.second_date.clip(start, end) - pairs.first_date.clip(start, end)
        pairs[f"years_{name}"] = inside.dt.days / 365.25
    models = {("baseline", name): (IV.format("years"), rows) for name, rows in strata.items()}
    formulas = {
        "years_by_period": IV.format(" + ".join(f"years_{name}" for name in SETTINGS.periods)),
        "annual_rate": "annual_rate ~ gentrified + log_price_change | market",
        "gentrification": IV.format("years + gentrified_years"),
        "before_heckman": IV.format("years"),
        "heckman": IV.format("years + inverse_mills_change"),
    }
    return pairs, models | {(name, "all"): (each, slice(None)) for name, each in formulas.items()}


def fit_pyfixest(formula, data):
    return pyfixest.feols(formula, data, vcov={"CRV1": "market"})


def fit_kernel_regression(places, values, at, bandwidth):
    model = KernelReg(
        values, places.T, "cc", "ll", bw=[bandwidth] * 2, rng=np.random.default_rng(0)
    )
    return model.fit(at.T)[0]
