"""The LTV sampler against exact answers, the paper's own sampler, and planted truth."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import log_ndtr

from housing_dagster.estimators.ltv import kernels, normal, results
from housing_dagster.estimators.ltv.models import Model, Priors
from housing_dagster.estimators.ltv.panel import build_panel
from housing_dagster.estimators.ltv.posterior import Posterior
from housing_dagster.estimators.ltv.sale_values import SaleValues
from tests.ltv.trials import (
    MODEL_A,
    MODEL_F,
    SUB_PERIODS,
    boom_and_bust,
    calibration_trial,
    fit,
    papers_sampler,
    simulate,
)

pytestmark = pytest.mark.slow


def test_the_fast_normal_functions_match_scipy():
    x = np.linspace(-14, 12, 3001)
    value, slope = np.transpose([normal.log_cdf(each) for each in x])
    np.testing.assert_allclose(value, log_ndtr(x), rtol=1e-7, atol=1e-10)
    np.testing.assert_allclose(slope, np.exp(stats.norm.logpdf(x) - log_ndtr(x)), 1e-5, 1e-7)

    rng, draws = np.random.default_rng(0), np.empty(4_000_000)
    normal.fill_normals(draws, rng)
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 169), np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.01
    for limit in (-1.0, 0.3, 4.0):
        above = [normal.normal_above(limit, rng) for _ in range(5000)]
        assert stats.kstest(above, stats.truncnorm(limit, np.inf).cdf).pvalue > 0.01


@pytest.mark.parametrize("at_sale", [np.inf, 150.0])
def test_path_draws_match_the_exact_gaussian_conditional(at_sale):
    """A draw is linear in its shocks, so its mean and covariance can be read off exactly."""
    rng, size, sigma, sales = np.random.default_rng(1), 40, 0.14, [0, 7, 8, 25]
    precision, seen = rng.uniform(0, 2, size), rng.normal(12, 0.5, size)
    precision[sales] = at_sale

    def draw(shocks):
        information = np.where(np.isinf(precision), 1, precision) * seen
        kernels.filter_and_sample(precision.copy(), information, sigma, shocks)
        return shocks

    mean = draw(np.zeros(size))
    root = np.array([draw(shocks) - mean for shocks in np.eye(size)]).T

    steps, free = np.diff(np.eye(size), axis=0), np.isfinite(precision)
    walk = steps.T @ steps / sigma**2
    covariance = np.linalg.inv(walk[free][:, free] + np.diag(precision[free]))
    exact = covariance @ (precision[free] * seen[free] - walk[free][:, ~free] @ seen[~free])
    np.testing.assert_allclose(mean[free], exact, atol=1e-9)
    np.testing.assert_array_equal(mean[~free], seen[~free])
    np.testing.assert_allclose((root @ root.T)[free][:, free], covariance, atol=1e-10)


def test_noisy_prices_have_the_likelihood_of_their_returns():
    observed, links = np.array([1.0, 1.3, 1.1, 5.0, 5.4]), np.array([1 / 4, 1 / 9, 0, 1 / 2])

    def exact(sigma, noise):
        between = noise**2 * np.array([[2, -1, 0], [-1, 2, 0], [0, 0, 2]])
        covariance = sigma**2 * np.diag([4, 9, 2]) + between
        return stats.multivariate_normal(cov=covariance).logpdf([0.3, -0.2, 0.4])

    cases = [(0.1, 0.05), (0.03, 0.2), (0.2, 0)]
    gaps = [SaleValues(observed, links, *each).log_likelihood - exact(*each) for each in cases]
    assert np.ptp(gaps) < 1e-10


@pytest.mark.parametrize(
    "model", [Model("E", True), Model("F", True, SUB_PERIODS, sale_noise=True)], ids=str
)
def test_the_gradient_is_that_of_the_density(model):
    rng = np.random.default_rng(2)
    market = simulate(rng, MODEL_A | {"foreclosure_intercept": -2.2}, boom_and_bust(30), 200)
    posterior = Posterior(market.panel(), model, Priors())
    point, paths = (
        rng.normal(posterior.prior_mean, posterior.prior_sd / 5),
        posterior.straight_paths(),
    )
    posterior.draw_paths(point, paths, rng)
    differences = [
        posterior.log_density(point + nudge, paths)[0]
        - posterior.log_density(point - nudge, paths)[0]
        for nudge in np.diag(1e-5 * posterior.prior_sd)
    ]
    gradient = posterior.log_density(point, paths)[1] * posterior.prior_sd
    np.testing.assert_allclose(gradient, np.array(differences) / 2e-5, rtol=1e-4, atol=2e-3)


@pytest.mark.calibration
def test_the_sampler_agrees_with_the_papers_on_a_small_panel():
    truth = {"sigma": 0.4, "trade_intercept": -1.2, "trade_log_ltv": -0.4}
    market = simulate(np.random.default_rng(3), truth, np.full(7, -0.03), 250, entry_rate=0.5)
    run, ours = fit(market, Model("A"), target_ess=3000)
    shares = np.array([chain.measures for chain in run.chains])[:, :, -1, 5]
    ours = [*ours.to_numpy().T.reshape(len(ours.columns), len(run.chains), -1), shares]
    theirs = np.array(list(papers_sampler(market, np.random.default_rng(4), 16_000, Priors())))
    for own, other in zip(ours, theirs[1000:].T.reshape(len(ours), 4, -1), strict=True):
        error = np.hypot(array_stats.mcse(own), array_stats.mcse(other))
        assert abs(own.mean() - other.mean()) < 3.5 * error < 0.35 * other.std()
        assert own.std() == pytest.approx(other.std(), rel=0.1)


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (MODEL_A, Model("A")),
        (MODEL_F, Model("F", True, SUB_PERIODS)),
        (MODEL_A | {"sigma": 0.1, "sale_noise": 0.1}, Model("A", sale_noise=True)),
    ],
    ids=["A", "F", "noise"],
)
@pytest.mark.calibration
def test_planted_values_and_shares_under_water_are_recovered(truth, model):
    market = simulate(np.random.default_rng(5), truth, boom_and_bust(), 4000)
    run, draws = fit(market, model, target_ess=100, max_rhat=1.05)
    assert run.converged
    errors = (draws.mean() - pd.Series(truth)) / draws.std()
    assert errors[list(truth)].abs().max(skipna=False) < 3.3
    assert draws.sigma.std() < 0.005

    panel = market.panel()
    ours, (_, by_index) = results.distribution(panel, run), results.index_approach(panel, 0, [0])
    for limit in (100, 125, 150):
        true, name = market.share_above(limit / 100), f"share_above_{limit}"
        assert ours[name].iloc[-1] == pytest.approx(true[-1], abs=0.03)
        assert by_index[name].mean() < 0.8 * true.mean()
        assert abs(ours[name].mean() - true.mean()) < abs(by_index[name].mean() - true.mean())

    homes = results.homes(panel, run)
    value = np.exp(market.log_price[-1, homes.property_id]) * (1 + 1e-9)
    inside = (homes.value_low <= value) & (value <= homes.value_high * (1 + 2e-9))
    assert inside.mean() == pytest.approx(0.95, abs=0.025)
    likely = homes.chance_under_water > 0.3
    under_water = (homes.balance > value)[likely]
    assert under_water.mean() == pytest.approx(homes.chance_under_water[likely].mean(), abs=0.1)


@pytest.mark.calibration
def test_ninety_percent_intervals_cover():
    budget = {"chains": 2, "warmup": 20, "max_sweeps": 100, "target_ess": 1000}
    ranks = pd.DataFrame(calibration_trial(s, Model("A"), 400, 12, **budget)[0] for s in range(60))
    covered = (ranks - 0.5).abs().le(0.45)
    assert 0.85 <= covered.filter(like="return").mean(axis=None) <= 0.95
    assert 0.84 <= covered.filter(regex="sigma|trade|share").mean(axis=None) <= 0.96


def test_threads_do_not_change_the_draws():
    market = simulate(np.random.default_rng(6), MODEL_A, boom_and_bust(20), 400)
    one, three = (fit(market, Model("B"), threads=n, max_sweeps=30)[1] for n in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


def test_summaries_are_thinned_so_that_memory_does_not_grow():
    market = simulate(np.random.default_rng(6), MODEL_A, boom_and_bust(8), 300, entry_rate=0.5)
    run, _ = fit(market, Model("baseline"), chains=2, max_sweeps=2000, target_ess=1e6)
    assert (run.sweeps, run.converged) == (2000, False)
    assert [len(chain.measures) for chain in run.chains] == [125, 125]


def test_years_missing_from_the_records_are_not_taken_for_years_without_trades():
    market = simulate(np.random.default_rng(7), MODEL_A, np.zeros(39), 3000, entry_rate=0.2)
    market.sales = market.sales[~market.sales.sale_date.dt.year.between(1991, 1994)]
    _, draws = fit(market, Model("A"), target_ess=100, max_rhat=1.05)
    assert draws.trade_intercept.mean() == pytest.approx(MODEL_A["trade_intercept"], abs=0.06)


def test_balances_follow_an_amortization_table():
    days = pd.to_datetime(["2000-02-01", "2002-05-01", "2000-02-01", "2001-02-01"])
    sales = pd.DataFrame({"property_id": list("aab"), "sale_date": days[:3], "price": 2e5})
    sales = sales.assign(foreclosure=False, square_feet=np.nan, year_built=np.nan)
    loans = pd.DataFrame({"property_id": list("aabb"), "loan_date": days, "rate": 0.06})
    loans = loans.assign(amount=[1e5, 0, 0, 5e4], term_months=[360, 360, 360, 0])
    panel = build_panel(sales, loans)
    a, b = np.exp(panel.spells.log_loan).reshape(2, 9)
    # $100,000 at 6% over 30 years costs $599.55 a month, and leaves this after one year and two.
    assert a[[3, 7]] == pytest.approx([98_771.99, 97_468.24], abs=0.02)
    assert b == pytest.approx([0] * 4 + [5e4] * 5)
    assert list(panel.latest_balance) == [0, 5e4]


@pytest.mark.calibration
def test_planted_values_are_recovered_when_many_loans_are_unknown():
    rng = np.random.default_rng(0)
    market = simulate(rng, MODEL_A, boom_and_bust(40), 8000, entry_rate=0.1)
    sales = market.sales.assign(loan_unknown=rng.random(len(market.sales)) < 0.4)
    seller_unknown = sales.groupby("property_id").loan_unknown.shift(fill_value=True)
    market.sales = sales[~(sales.loan_unknown & seller_unknown)].copy()
    market.sales.loc[market.sales.loan_unknown, "loan_amount"] = np.nan
    run, draws = fit(market, Model("A"), target_ess=100, max_rhat=1.05)
    for name, planted in MODEL_A.items():
        assert abs(draws[name].mean() - planted) < 3 * draws[name].std()

    latest = sales.sort_values("sale_date").query("sale_date < sale_date.max()")
    followed = latest.drop_duplicates("property_id", keep="last").query("~loan_unknown").property_id
    assert market.panel().at_risk[-1] == len(followed)
    truth = (market.balance[-1] > np.exp(market.log_price[-1]))[followed].mean()
    shares = np.concatenate([chain.measures for chain in run.chains])[:, -1, 5]
    assert abs(shares.mean() - truth) < 3 * shares.std()
