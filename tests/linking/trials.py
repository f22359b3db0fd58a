"""Build a simulated city's study, and set its results beside the truth."""

from tests.helpers import build_only, query
from tests.linking.city import RATE, simulate_city

CITIES = {
    "Loans and lenders": {},
    "Loans, no lenders": {"lenders": False},
    "The same, four times the flaws": {"lenders": False, "flaws": 4},
    "No loans; from 2018": {"mortgages": False, "first_year": 2018, "years": 6},
    "The same, in a thin market": {
        "mortgages": False,
        "first_year": 2018,
        "years": 6,
        "homes_per_tract": 100,
        "tracts": 300,
    },
}


HMDA_LOANS_ONLY = CITIES["The same, in a thin market"] | {"cash": 0}
"""No recorder's file, and no cash buyers, whom HMDA could not describe."""


def write_city(folder, seed, settings="", lenders=True, mortgages=True, **size):
    city = simulate_city(seed, **size)
    if not lenders:
        city.mortgages = city.mortgages.drop(columns="lender")
    city.write(folder, settings, mortgages)
    return city


def match_beside_truth(folder, city):
    build_only(folder, "hmda_match_quality")
    quality = query(folder, "FROM hmda_match_quality").iloc[0].to_dict()
    return quality | {"truly_false": 1 - city.are_right(query(folder, "FROM hmda_matches")).mean()}


def rate_beside_truth(folder):
    fit = query(folder, "FROM filtering_rates WHERE market = 'all'").iloc[0]
    return {"rate_error": fit.rate - RATE, "rate_covered": fit.ci_low < RATE < fit.ci_high}


def under_water_beside_truth(folder, city, homes="ltv_homes", equations="separate"):
    """Return each quarter's estimate, and the truth among the homes that a table names."""
    shares = query(folder, f"FROM ltv_distribution WHERE equations = '{equations}' ORDER BY period")
    own = query(folder, f"SELECT DISTINCT property_id FROM {homes}").property_id
    truth = city.under_water.loc[shares.period, own].astype(float).mean(axis=1).to_numpy()
    # The bounds are of single precision, and a share is a ratio of counts that can equal them.
    low, high = shares.share_above_100_low - 1e-6, shares.share_above_100_high + 1e-6
    return shares.assign(truth=truth, covered=(low <= truth) & (truth <= high))
