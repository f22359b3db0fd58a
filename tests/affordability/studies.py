"""Small inputs for studies of affordability."""

import pandas as pd

CONFIG = """
    house_price_indexes.path = "hpi.csv"
    mortgage_rates = { path = "rates.csv", unit = "percent" }
    family_incomes.path = "incomes.csv"
    expectations.path = "growth.csv"

    [affordability.areas]
    US = { home_value = 200000, value_date = 2000-04-01 }
    cheap = { home_value = 50000, value_date = 2000-04-01, state = "TX" }
    dear = { home_value = 200000, value_date = 2000-04-01, state = "GA", property_tax_rate = 0.02 }
    typo = { home_value = 200000, value_date = 2000-04-01 }
"""
INPUTS = CONFIG.split("[affordability.areas]")[0]
AREAS = ("US", "cheap", "dear")
FILES = {
    "hpi": "area,date,value\n"
    + "".join(f"{a},2000,100\n{a},2007,150\n{a},2008,150\n" for a in AREAS),
    "rates": "date,value\n2007-01-04,5\n2007-01-11,7\n2007-02-01,6\n2007-03-01,6\n2007-04-05,6\n"
    "2007-10-04,6\n2008-01-03,6\n",
    "incomes": "area,date,value\n" + "".join(f"{a},2007,80000\n{a},2008,80000\n" for a in AREAS),
    "growth": "area,date,value\nUS,2007Q1,0.03\nUS,2007Q2,0.03\nUS,2007Q3,0.03\nUS,2007Q4,0.2\n"
    "US,2008Q1,0.03\ndear,2007Q1,0.04\ndear,2008Q2,0.04\n",
}


def quarters(area, values, start="2007-01-01"):
    dates = pd.date_range(start, periods=len(values), freq="QS")
    return pd.DataFrame({"area": area, "date": dates, "value": values})


def yearly(**by_area):
    rows = [(a.lstrip("_"), *each) for a, values in by_area.items() for each in values.items()]
    return pd.DataFrame(rows, columns=["area", "date", "value"])
