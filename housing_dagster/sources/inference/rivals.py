"""Notice that another column could be the price, or the date, and say which is likelier."""

import re
from collections.abc import Sequence

import numpy as np

from housing_dagster.sources.inference.evidence import Evidence, numbers
from housing_dagster.sources.inference.profile import Column
from housing_dagster.sources.usual_names import (
    NOT_OF_THE_SALE,
    OF_A_PRICE,
    OF_THE_SALE,
    unlikeliness,
)
from housing_dagster.warehouse.sql import Connection

_BARE = "price(usd)?|amount|date"
LEAST_DRIFT, STANDARD_ERRORS = 0.01, 3
YEARS_APART = 0.75


def likeliest_prices(columns: Sequence[Column], db: Connection) -> list[Column]:
    """Order them by heading, and then put large, round amounts first."""

    def rank(column: Column) -> tuple[int, float]:
        amounts = numbers(db, column) if column.holds_numbers else None
        if amounts is None or not amounts.median() >= 1000 or column.plain_date_share > 0.8:
            return unlikeliness("price", column.key) + 2, 0
        return unlikeliness("price", column.key), -round(float(np.mean(amounts % 100 == 0)), 1)

    return sorted(columns, key=rank)


def likeliest_dates(columns: Sequence[Column]) -> list[Column]:
    return sorted(
        columns, key=lambda each: (each.date_share < 0.8, unlikeliness("sale_date", each.key))
    )


def rival_prices(
    price: Column, columns: Sequence[Column], evidence: Evidence, dated_by: Sequence[Column]
) -> list[Column]:
    """Return the columns that could as well be what was paid, the likeliest first."""
    # The date of the last sale goes with the price of the last sale.
    sale = re.match("last|prior|prev", dated_by[0].key) if dated_by else None
    if sale and price.key.startswith(sale[0]):
        return []
    of_that_sale = [
        each
        for each in columns
        if sale and each.key.startswith(sale[0]) and re.search(OF_A_PRICE, each.key)
        if each.holds_numbers and not re.search(NOT_OF_THE_SALE, each.key.removeprefix(sale[0]))
    ]
    if of_that_sale or _is_plainly_the_sales(price):
        return of_that_sale
    found = []
    for other in columns:
        if other is price or not other.holds_numbers or re.search(NOT_OF_THE_SALE, other.key):
            continue
        logs = evidence.logs(other)
        if not abs((logs - evidence.log_price).median()) < np.log(3):
            continue
        by_name = re.search(OF_THE_SALE, other.key) or re.fullmatch(_BARE, other.key)
        if by_name and not re.search("dat[eu]|(id|no|num|number)$", other.key):
            found.append(other)
        elif evidence.correlation(logs) > 0.6:
            # What is asked today does not follow the market of the day on which the home last sold.
            drift, error = evidence.trend(logs - evidence.log_price)
            moves_more = abs(evidence.trend(logs)[0]) > abs(evidence.trend(evidence.log_price)[0])
            if moves_more and abs(drift) > max(LEAST_DRIFT, STANDARD_ERRORS * error):
                found.append(other)
    return likeliest_prices(found, evidence.db)


def rival_dates(dated: Column, columns: Sequence[Column], db: Connection) -> list[Column]:
    """Return those whose headings speak of the sale, or that would put it in another year."""
    if _is_plainly_the_sales(dated):
        return []

    def is_far(other: Column) -> bool:
        own, others = (Evidence.of(db, None, [each], {}).year for each in (dated, other))
        return bool((own - others).abs().median() > YEARS_APART)

    return likeliest_dates(
        [
            other
            for other in columns
            if other is not dated and other.plain_date_share >= 0.8 and not other.barely_varies
            if not re.search(NOT_OF_THE_SALE, other.key)
            if re.search(OF_THE_SALE, other.key)
            or re.fullmatch(_BARE, other.key)
            or (not dated.key.startswith("last") and is_far(other))
        ]
    )


def in_order_of_likelihood(named: Column, rivals: Sequence[Column]) -> list[Column]:
    """A rival says more than a bare heading does."""
    return [named, *rivals] if named.key.startswith("last") else [*rivals, named]


def _is_plainly_the_sales(column: Column) -> bool:
    """Beside a bare `price` or `date`, the last sale may be this one or the one before."""
    is_vague = re.fullmatch(f"{_BARE}|last.*", column.key)
    return not is_vague and not re.search(NOT_OF_THE_SALE, column.key)
