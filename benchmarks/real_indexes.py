"""Set the real files' headlines and tiers beside published ones, by growth over the same periods.

Run from the repository root, with HOUSING_REAL_DATA set: python -m benchmarks.real_indexes
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.helpers import DATA, build, housing, query

CHARLOTTESVILLE = f"""
[[properties]]
path = "{DATA}/sales/charlottesville/residential_details.csv"
columns = {{ property_id = "ParcelNumber", square_feet = "SquareFootageFinishedLiving" }}
[cleaning]
earliest_date = 2000-01-01
"""
# The files, FHFA's metro, and what is added to the study that `housing init` writes.
STUDIES = {
    "Charlottesville": ("charlottesville/sales.csv.gz", 16820, CHARLOTTESVILLE),
    "Hartford": ("hartford/sales.csv", 25540, ""),
    "Milwaukee": ("milwaukee/*", 33340, ""),
    "Nashville": ("nashville/sales.csv.gz", 34980, ""),
    "Redmond": ("redmond/sales.xlsx", 42644, ""),
    "Seattle": ("seattle/seattle_sales.csv.gz", 42644, ""),
    "Staten Island": ("staten_island/*.xls", 35614, ""),
    "Singapore": ("singapore/*.csv", None, ""),
}
SP_SHEETS = {"Seattle": "Seattle", "Redmond": "Seattle", "Staten Island": "New York Commuter"}
ZILLOW_METROS = {name: name for name in ("Charlottesville", "Milwaukee", "Seattle")}


def fhfa(metro: int) -> pd.Series:
    rows = pd.read_csv(DATA / "fhfa/hpi_at_metro.csv.gz", header=None, na_values="-")
    rows = rows[rows[1] == metro].dropna(subset=4)
    dates = pd.to_datetime({"year": rows[2], "month": 3 * rows[3] - 2, "day": 1})
    return pd.Series(rows[4].to_numpy(), dates)


def published_gaps(name: str) -> dict[str, pd.Series]:
    """Return each publisher's top less bottom tier, in logs by month."""
    gaps = {}
    if name in SP_SHEETS:
        file = DATA / "published_tiers/home-price-tiered-index-levels.xls"
        rows = pd.read_excel(file, SP_SHEETS[name], header=None, skiprows=3, engine="calamine")
        dates = pd.to_datetime({"year": rows[0], "month": rows[1], "day": 1})
        gaps["S&P"] = pd.Series(np.log(rows[4] / rows[2]).to_numpy(), dates).dropna()
    if metro := ZILLOW_METROS.get(name, SP_SHEETS.get(name)):
        rows = pd.read_csv(DATA / "published_tiers/zillow_three_metros.csv", index_col="tier")
        rows = rows[rows.RegionName.str.startswith(metro)].filter(regex=r"^\d")
        if len(rows):
            gap = np.log(rows.loc["top"] / rows.loc["bottom"]).dropna()
            gaps["Zillow"] = gap.set_axis(pd.to_datetime(gap.index))
    return gaps


def headline(folder: Path, metro: int | None) -> dict[str, object]:
    verdicts = query(folder, "FROM index_verdict").set_index("estimator")
    chosen = verdicts[verdicts.headline].iloc[0]
    row = {"estimator": chosen.name, "repeat sales": verdicts.verdict.case_shiller}
    row |= chosen["verdict":].drop(["reasons", "headline"]).to_dict()
    if metro:
        rows = query(folder, "FROM price_index WHERE is_headline AND NOT imputed")
        ours = rows.set_index("period")["level"][chosen.first_period : chosen.last_period]
        length = "YS" if rows.frequency[0] == "year" else "QS"
        both = np.log(pd.DataFrame({"ours": ours, "FHFA": fhfa(metro)})).resample(length).mean()
        first, last = both.dropna().index[[0, -1]]
        row |= (100 * np.exp(both.loc[last] - both.loc[first])).to_dict()
        yearly_growth = (both.loc[last] - both.loc[first]) / ((last - first).days / 365.25)
        row |= yearly_growth.add_suffix(", a year").to_dict()
        yearly = both.diff(1 if length == "YS" else 4)
        row["correlation of yearly changes"] = yearly.corr(min_periods=8).iloc[0, 1]
    return row


def tiers(folder: Path, name: str) -> dict[str, object]:
    row = query(folder, "FROM tier_verdict").iloc[0].drop(["market", "reasons"]).to_dict()
    rows = query(
        folder, "FROM tier_index WHERE status = 'ok' AND pairs >= 10 AND period >= base_period"
    )
    years = set(rows.period.dt.year)
    for publisher, gap in published_gaps(name).items():
        shared = gap[gap.index.year.isin(years)]
        row[publisher] = np.polyfit(shared.index.year + shared.index.month / 12, shared, 1)[0]
    return row | {"from": min(years), "to": max(years)}


if __name__ == "__main__":
    headlines, gaps = {}, {}
    for name, (files, metro, added) in STUDIES.items():
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            housing("init", folder, "--sales", DATA / "sales" / files)
            with (folder / "housing.toml").open("a") as config:
                config.write(added)
            build(folder, skip=["index_quality"])
            headlines[name] = headline(folder, metro)
            if published_gaps(name):
                gaps[name] = tiers(folder, name)
    print(pd.DataFrame(headlines).to_string(), pd.DataFrame(gaps).to_string(), sep="\n\n")
