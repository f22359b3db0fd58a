"""A simulated city's deeds, recorded mortgages and HMDA files, with the truth behind them.

It is as crowded as a real one: a tract has 1,500 homes and about 100 sales a year at like prices,
loans heap at 80% and 96.5% of the price, and the largest lender makes a fifth of them. It also
breaks the match's assumptions: some lenders do not report, some deeds are missing, appraisals
differ from prices, and HMDA has the wrong tract, amount or year for some loans.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from housing_dagster.estimators.ltv.panel import share_owed
from tests.helpers import write_study

RATE, SIGMA, MORTGAGE_RATE, INFLATION = -0.005, 0.1, 0.05, 0.02
LENDERS, FIRST_UNREPORTED = 60, 40
"""The smallest lenders, which make a tenth of the loans, are not in HMDA."""


@dataclass
class City:
    sales: pd.DataFrame
    """Every sale, with its buyer's truth. Those that are `recorded` are in the deeds."""
    mortgages: pd.DataFrame
    hmda: pd.DataFrame
    """Under neutral names, with the `sale` that each loan financed."""
    under_water: pd.DataFrame
    """By quarter and home, from its first sale: whether its owner owes more than it is worth."""

    @property
    def deeds(self):
        public = ["property_id", "market", "sale_date", "price", "foreclosure", "corporate_owner"]
        return self.sales.loc[self.sales.recorded, public]

    @property
    def parcels(self):
        return self.sales.drop_duplicates("property_id")[
            ["property_id", "tract_2010", "tract_2020"]
        ]

    def hmda_files(self):
        old, new = (self.hmda[own] for own in (self.hmda.year < 2018, self.hmda.year >= 2018))
        files = {"hmda_old": _before_2018(old), "hmda_new": _from_2018(new)}
        return {name: rows for name, rows in files.items() if len(rows)}

    def write(self, folder, settings="", mortgages=True, **replaced):
        years = self.sales.sale_date.dt.year
        months = pd.date_range(str(years.min()), f"{years.max()}-12", freq="MS")
        cpi = 100 * np.exp(INFLATION * np.arange(len(months)) / 12)
        files = {
            "sales": self.deeds,
            "properties": self.parcels,
            "cpi": pd.DataFrame({"date": months, "value": cpi}),
            "mortgage_rates": pd.DataFrame({"date": months, "value": MORTGAGE_RATE}),
            **({"mortgages": self.mortgages} if mortgages else {}),
        }
        config = "".join(f'{name}.path = "{name}.csv"\n' for name in files)
        config += f'hmda.path = "hmda_*.csv"\nstudy.simulated = true\n{settings}'
        return write_study(folder, config, **files | self.hmda_files() | replaced)

    def are_right(self, matches):
        """Return whether each row of hmda_matches names its sale's own loan."""
        sale_by_row = {
            (f"{name}.csv", row): sale
            for name, rows in self.hmda_files().items()
            for row, sale in enumerate(self.hmda.loc[rows.index, "sale"], start=2)
        }
        sales = self.sales.reset_index(names="sale")[["property_id", "sale_date", "sale"]]
        own = matches.merge(sales)
        return own.sale == [
            sale_by_row[key] for key in zip(own.hmda_file, own.hmda_row, strict=True)
        ]


def simulate_city(
    seed,
    tracts=20,
    first_year=2014,
    years=10,
    homes_per_tract=1500,
    markets=1,
    cash=0.25,
    flaws=1.0,
    other_debt=True,
):
    """`flaws` scales the shares of missing deeds and of errors in HMDA.

    Without `other_debt`, no owner has a second lien or refinances.
    """
    rng = np.random.default_rng(seed)
    homes = _homes(rng, tracts, homes_per_tract, markets)
    quarters = pd.date_range(str(first_year), periods=4 * years, freq="QS")
    sales, refinancings, above = _history(rng, homes, quarters, cash, other_debt)
    sales = sales.join(homes.drop(columns=["log_value", "cash_pull"]), on="home")
    # A deed that is missing still has its loan in HMDA, for another sale to take.
    sales["recorded"] = sales.home.map(pd.Series(rng.random(len(homes)) > 0.05 * flaws))
    under_water = pd.DataFrame(above, quarters, homes.property_id)
    refinancings = refinancings.join(homes, on="home")
    mortgages = _recorded(rng, sales, refinancings)
    return City(sales, mortgages, _reported(rng, sales, refinancings, flaws), under_water)


def _homes(rng, tracts, homes_per_tract, markets):
    tract = np.repeat(np.arange(tracts), homes_per_tract)
    market, level = tract % markets, rng.normal(0, 0.35, tracts)[tract]
    code = pd.Series(55_001_000_000 + 2_000_000 * market + 100 * (1 + tract // markets))
    # One tract in five is split in 2020.
    split = code + (tract % 5 == 4) * rng.integers(1, 3, len(tract))
    return pd.DataFrame(
        {
            "property_id": (1_000_000 + np.arange(len(tract))).astype(str),
            "market": (33340 + market).astype(str),
            "tract_2010": code.astype(str),
            "tract_2020": split.astype(str),
            "log_value": 12.4 + level + rng.normal(0, 0.2, len(tract)),
            "cash_pull": np.exp(-level),
        }
    )


def _history(rng, homes, quarters, cash, other_debt):
    """Prices boom and bust. Owners refinance, sell, or if under water may be foreclosed on."""
    count, sales, refinancings = len(homes), [], []
    index = np.interp(np.linspace(0, 1, len(quarters)), [0, 0.4, 0.75, 1], [0, 0.25, -0.1, 0])
    own, above = np.zeros(count), np.full((len(quarters), count), np.nan, np.float32)
    borrowed, borrowed_at, entered = np.zeros(count), np.zeros(count, int), np.zeros(count, bool)
    for t, quarter in enumerate(quarters):
        own += rng.normal(0, SIGMA / 2, count)
        value = np.exp(homes.log_value.to_numpy() + index[t] + own)
        owed = borrowed * share_owed(np.array(MORTGAGE_RATE), np.array(360), 3 * (t - borrowed_at))
        above[t, entered] = (owed > value)[entered]
        foreclosed = (owed > value) & (rng.random(count) < 0.01)
        sold = np.flatnonzero(foreclosed | (rng.random(count) < 0.018))
        rows = _buyers(rng, homes.iloc[sold], value[sold], foreclosed[sold], t / 4, cash)
        rows["second_lien"] *= other_debt
        sales.append(rows.assign(home=sold, sale_date=_days(rng, quarter, len(sold))))
        borrowed[sold], borrowed_at[sold], entered[sold] = (
            rows.first_lien + rows.second_lien,
            t,
            True,
        )

        able = (owed > 0) & (owed < 0.8 * value) & (t - borrowed_at > 3) & other_debt
        renewed = np.flatnonzero(able & (rng.random(count) < 0.03))
        amounts = np.round(owed[renewed] * rng.uniform(1, 1.2, len(renewed)), -2)
        columns = {"home": renewed, "loan_amount": amounts, "lender": _lenders(rng, len(renewed))}
        refinancings.append(
            pd.DataFrame(columns | {"loan_date": _days(rng, quarter, len(renewed))})
        )
        borrowed[renewed], borrowed_at[renewed] = amounts, t
    return pd.concat(sales, ignore_index=True), pd.concat(refinancings, ignore_index=True), above


def _buyers(rng, homes, value, foreclosed, years, cash):
    count, price = len(homes), np.round(value, -3)
    landlord = (rng.random(count) < 0.1) & ~foreclosed
    pays_cash = foreclosed | (rng.random(count) < cash * homes.cash_pull.to_numpy())
    ratio = rng.choice([0.8, 0.965, 0.95, 0.9, 0], count, p=[0.35, 0.25, 0.12, 0.08, 0.2])
    ratio = np.where(ratio > 0, ratio, rng.uniform(0.4, 0.95, count)) * ~pays_cash
    piggyback = (ratio == 0.8) & (rng.random(count) < 0.15)
    log_income = 11.3 + 0.5 * (homes.log_value.to_numpy() - 12.4) + (RATE + INFLATION) * years
    # Landlords are richer, and ever more so.
    log_income += rng.normal(0, 0.25, count) + landlord * (0.3 + 0.1 * years)
    return pd.DataFrame(
        {
            "price": price,
            "first_lien": np.round(ratio * price),
            "second_lien": np.round(0.15 * price) * piggyback,
            "lender": _lenders(rng, count),
            "income": np.exp(log_income),
            "landlord": landlord,
            "foreclosure": foreclosed.astype(int),
            "corporate_owner": (foreclosed | landlord & (rng.random(count) < 0.2)).astype(int),
        }
    )


def _days(rng, quarter, count):
    return quarter + pd.to_timedelta(rng.integers(0, 88, count), unit="D")


def _lenders(rng, count):
    shares = 1 / np.arange(1, LENDERS + 1)
    return rng.choice(LENDERS, count, p=shares / shares.sum())


def _recorded(rng, sales, refinancings):
    """The recorder has names for lenders, in two spellings, and a few blanket loans."""
    dated = sales.assign(
        loan_date=sales.sale_date + pd.to_timedelta(rng.integers(0, 3, len(sales)), "D")
    )
    liens = [dated.assign(loan_amount=dated[lien]) for lien in ("first_lien", "second_lien")]
    covered = refinancings.sample(frac=0.002, random_state=0)
    blanket = covered.assign(
        loan_amount=9e6, loan_date=sales.sale_date.median().normalize(), lender=0
    )
    loans = pd.concat([*liens, refinancings, blanket], ignore_index=True).query("loan_amount > 0")
    ending = np.where(rng.random(len(loans)) < 0.8, ", N.A.", " NATIONAL ASSN")
    loans["lender"] = "BANK " + loans.lender.astype(str) + ending
    return loans[["property_id", "loan_date", "loan_amount", "lender"]].sort_values("loan_date")


def _reported(rng, sales, refinancings, flaws):
    """HMDA also has applications that failed, second liens and refinancings."""
    bought = sales[sales.first_lien > 0].reset_index(names="sale")

    def flawed(share):
        return rng.random(len(bought)) < share * flaws

    closed = bought.sale_date - pd.to_timedelta(30 * flawed(0.1), "D")
    neighbour = np.where(flawed(0.02), rng.permutation(len(bought)), np.arange(len(bought)))
    tracts = bought[["tract_2010", "tract_2020"]].iloc[neighbour].reset_index(drop=True)
    appraised = bought.price * np.exp(rng.normal(0.01, 0.02, len(bought)) * flawed(0.5))
    purchases = bought.assign(**tracts, year=closed.dt.year, value=appraised, kind="purchase")
    purchases["amount"] = bought.first_lien * np.where(flawed(0.03), 0.9825, 1)
    others = [
        purchases.sample(frac=0.3, random_state=1).assign(kind="refused"),
        purchases[purchases.second_lien > 0].assign(kind="second", amount=purchases.second_lien),
    ]
    renewed = refinancings.assign(kind="refinancing", year=refinancings.loan_date.dt.year)
    renewed = renewed.assign(
        amount=renewed.loan_amount, value=renewed.loan_amount / 0.7, income=8e4
    )
    loans = pd.concat([purchases, *others, renewed.assign(landlord=False)], ignore_index=True)
    loans["sale"] = loans.sale.where(loans.kind == "purchase")
    loans["tract"] = loans.tract_2010.where(loans.year < 2022, loans.tract_2020)
    loans = loans[(loans.lender < FIRST_UNREPORTED) & (loans.year >= sales.sale_date.min().year)]
    kept = ["sale", "kind", "year", "tract", "amount", "value", "income", "lender", "landlord"]
    return loans[kept].sample(frac=1, random_state=2).reset_index(drop=True)


def _codes(loans, refinancing):
    return {
        "action_taken": np.where(loans.kind == "refused", 3, 1),
        "loan_purpose": np.where(loans.kind == "refinancing", refinancing, 1),
        "lien_status": np.where(loans.kind == "second", 2, 1),
    }


def _before_2018(loans):
    columns = {
        "as_of_year": loans.year,
        "respondent_id": (1000 + loans.lender).astype(str).str.zfill(10),
        "property_type": 1,
        "owner_occupancy": np.where(loans.landlord, 2, 1),
        "loan_amount_000s": ((loans.amount + 500) // 1000).astype(int),
        "state_code": loans.tract.str[:2],
        "county_code": loans.tract.str[2:5].str.lstrip("0"),
        "census_tract_number": loans.tract.str[5:9] + "." + loans.tract.str[9:],
        "applicant_race_name_1": "SECRET",
        "applicant_income_000s": (loans.income / 1000).round().astype(int),
    }
    return pd.DataFrame(columns | _codes(loans, refinancing=3))


def _from_2018(loans):
    columns = {
        "activity_year": loans.year,
        "lei": "5493" + loans.lender.astype(str).str.zfill(14) + "00",
        "county_code": loans.tract.str[:5],
        "census_tract": loans.tract,
        "derived_race": "SECRET",
        "loan_amount": (loans.amount // 10_000 * 10_000 + 5000).astype(int),
        "property_value": (loans.value // 10_000 * 10_000 + 5000).astype(int).astype(str),
        "loan_term": 360,
        "occupancy_type": np.where(loans.landlord, 3, 1),
        "total_units": 1,
        "income": (loans.income / 1000).round().astype(int),
    }
    rows = pd.DataFrame(columns | _codes(loans, refinancing=31))
    # Small reporters need not give values.
    rows.loc[loans.lender >= FIRST_UNREPORTED - 5, "property_value"] = "Exempt"
    return rows
