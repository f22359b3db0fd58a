"""Judge a column as a home's id by its repeats: one home's prices agree, and strangers' do not."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from housing_dagster.sources.inference.evidence import Evidence, numbers
from housing_dagster.sources.inference.profile import Column
from housing_dagster.sources.usual_names import OF_A_HOME, OF_MONEY

FEWEST_RESALES = 8
# Of the gap between strangers' prices, the most that one home's may show.
CLEAR_AGREEMENT, SOME_AGREEMENT = 0.5, 0.7
SALES_PER_HOME = 6
_ID_HEADINGS = [
    f"{what}{number}"
    for what in ("parcel", "property", "account", "folio", "schedule", "roll", "title", "dwelling")
    for number in ("", "id", "no", "number")
]


def price_gap(key: Sequence[Column], evidence: Evidence) -> float:
    """Return the gap between a key's prices, as a share of strangers'. NaN if few repeat."""
    parts = ", ".join(f"c{part.position}" for part in key)
    homes = evidence.db.execute(
        f"""SELECT if(trim(c{key[0].position}) <> '', hash({parts}) >> 12, NULL)::DOUBLE AS home
            FROM cells ORDER BY place"""
    ).df()["home"]
    level = evidence.net_of_year(evidence.log_price)
    sales = pd.DataFrame({"home": homes, "year": evidence.year.fillna(0), "level": level}).dropna()
    # The rows of one deed agree whatever the key is.
    once = ["home", "year"] if evidence.year.notna().any() else ["home", "level"]
    sales = sales.drop_duplicates(once).sort_values(["home", "year"], kind="stable")
    gaps = sales.groupby("home")["level"].diff().dropna().abs()
    if len(gaps) < FEWEST_RESALES:
        return np.nan
    strangers = np.random.default_rng(0).choice(sales["level"], (2, 10_000))
    usual = np.quantile(np.abs(strangers[0] - strangers[1]), 2 / 3)
    return float(gaps.quantile(2 / 3) / usual) if usual else np.nan


def only_numbers_rows(column: Column, evidence: Evidence) -> bool:
    """Whether it counts the rows, starting again in each file or year, and names no home."""
    if not column.holds_numbers:
        return False
    counted = numbers(evidence.db, column)
    if not (counted.diff() == 1).mean() > 0.8:
        return False
    # In files that are sorted by price, the same row holds much the same price.
    follows_price = abs(evidence.correlation(counted)) > 0.9
    return follows_price or price_gap([column], evidence) > CLEAR_AGREEMENT


def ids_by_evidence(columns: Sequence[Column], evidence: Evidence) -> list[Column]:
    """Return those that behave as a home's id does, whatever their headings, the surest first."""
    rows, found = len(evidence.log_price), []
    for column in columns:
        repeats = column.filled / SALES_PER_HOME <= column.distinct < column.filled
        if not repeats or column.filled < 0.9 * rows or column.plain_date_share > 0.5:
            continue
        misspelt = bool(get_close_matches(column.key, _ID_HEADINGS, cutoff=0.85))
        if misspelt or _looks_like_a_code(column, evidence):
            gap = price_gap([column], evidence)
            agrees = gap < (SOME_AGREEMENT if misspelt else CLEAR_AGREEMENT)
            if agrees and not only_numbers_rows(column, evidence):
                found.append((not misspelt, gap, column.position, column))
    return [column for *_, column in sorted(found)]


def _looks_like_a_code(column: Column, evidence: Evidence) -> bool:
    """Homes of one size, or one assessment, have like prices too. A street has no digits."""
    if re.search(OF_MONEY, column.key) or not all(re.search(r"\d", t) for t, _ in column.commonest):
        return False
    if not column.holds_numbers:
        return True
    if re.search(OF_A_HOME, column.key) or not column.example.isdecimal():
        return False
    amounts = numbers(evidence.db, column)
    is_round = (amounts % 100 == 0).mean() > 0.5
    return not is_round and not abs(evidence.correlation(amounts)) > 0.5
