"""What the cells of the American Community Survey's tables count."""

import pandas as pd

_BRACKETS = {
    # Table, topic, the cell of the total, and the lower edges of the brackets that follow it.
    ("B19001", "income", 1): "0 10 15 20 25 30 35 40 45 50 60 75 100 125 150 200",
    ("DP03", "income", 51): "0 10 15 25 35 50 75 100 150 200",
    ("B25118", "owner_income", 2): "0 5 10 15 20 25 35 50 75 100 150",
    ("B25118", "renter_income", 14): "0 5 10 15 20 25 35 50 75 100 150",
    ("B25075", "home_value", 1): "0 10 15 20 25 30 35 40 50 60 70 80 90 100 125 150 175 200 250 "
    "300 400 500 750 1000 1500 2000",
    ("DP04", "home_value", 80): "0 50 100 150 200 300 500 1000",
    ("B25007", "owner_age", 2): "15 25 35 45 55 60 65 75 85",
}
_CATEGORIES: dict[tuple[str, str, int | None], dict[str, list[int]]] = {
    # A negative cell is subtracted.
    ("B25003", "tenure", 1): {"owners": [2], "renters": [3]},
    ("DP04", "tenure", 45): {"owners": [46], "renters": [47]},
    ("B25115", "family", 2): {
        "married_with_children": [5],
        "married_no_children": [6],
        "single_parent": [9, 12],
        "single": [10, 13, 14],
    },
    ("DP02", "family", 1): {
        "married_with_children": [3],
        "married_no_children": [2, -3],
        "single_parent": [5, 7, 11],
        "single": [4, -5, 6, -7, 10, -11],
    },
    ("B25090", "real_estate_taxes", None): {"real_estate_taxes": [1]},
    ("B25082", "aggregate_value", None): {"aggregate_value": [1]},
}
PLAIN_BRACKETS = ("income", "owner_income", "renter_income", "home_value", "owner_age")
PLAIN_NUMBERS = ("property_tax_rate", "latitude", "longitude")


def dictionary() -> pd.DataFrame:
    """Return each variable's table, topic, sign, and either its lower edge or its category."""
    rows: list[tuple[str, str, str, str | None, float | None, int]] = []

    def add(table: str, topic: str, cell: int, category: str | None, lower: float | None) -> None:
        variable = f"{table}_{abs(cell):0{4 if table.startswith('DP') else 3}}".lower()
        rows.append((variable, table, topic, category, lower, 1 if cell > 0 else -1))

    for (table, topic, total), edges in _BRACKETS.items():
        add(table, topic, total, "total", None)
        for cell, edge in enumerate(edges.split(), start=total + 1):
            add(table, topic, cell, None, int(edge) * (1 if topic == "owner_age" else 1000))
    plain = {name: name for name in PLAIN_NUMBERS}
    for (table, topic, whole), categories in _CATEGORIES.items():
        plain |= dict.fromkeys(categories, topic)
        for category, cells in (categories | ({"total": [whole]} if whole else {})).items():
            for cell in cells:
                add(table, topic, cell, category, None)
    rows += [(name, "plain", topic, name, None, 1) for name, topic in plain.items()]
    rows += [(topic, "plain", topic, None, None, 1) for topic in PLAIN_BRACKETS]
    return pd.DataFrame(rows, columns=["variable", "source", "topic", "category", "edge", "sign"])
