"""Which metro a code belongs to."""

import pandas as pd

# Codes that OMB has retired, of metros or their divisions, and the metro that each is now part of.
RETIRED = {
    **dict.fromkeys(["14484", "21604", "37764"], "14460"),
    **dict.fromkeys(["16974", "23844"], "16980"),
    **dict.fromkeys(["31100", "42044"], "31080"),
    **dict.fromkeys(["20524", "20764", "35154", "35644"], "35620"),
    **dict.fromkeys(["13644", "43524", "47894"], "47900"),
    **dict.fromkeys(["14600", "42260"], "35840"),
    **{"14060": "14010", "17460": "17410", "19380": "19430", "23020": "18880", "26180": "46520"},
    **{"29140": "29200", "39100": "28880", "39140": "39150", "42060": "42200", "46940": "42680"},
    "47644": "19820",
}
# Retired divisions whose counties now go by another division's code.
SUCCESSORS = {"13644": "23224", "14484": "14454", "16974": "16984", "23844": "29414"}
SUCCESSORS |= {"35644": "35614", "42044": "11244", "47644": "47664"}


def members(definitions: pd.DataFrame, codes: dict[str, str]) -> list[dict[str, list[str]]]:
    """Return each metro's divisions and former codes; and then each metro's counties.

    `definitions` has county, market and division. `codes` gives further codes their metro.
    """
    current = set(definitions["market"])
    parts = {old: new for old, new in RETIRED.items() if old not in current}
    parts |= dict(definitions[["division", "market"]].dropna().to_numpy()) | codes
    counties = dict(definitions[["county", "market"]].to_numpy())
    # Two kinds of code have five digits. Where they clash, it is taken for a metro's.
    counties = {
        code: m for code, m in counties.items() if code not in current and code not in parts
    }
    found: list[dict[str, list[str]]] = [{}, {}]
    for by_metro, metro_of in zip(found, (parts, counties), strict=True):
        for code, metro in sorted(metro_of.items()):
            by_metro.setdefault(metro, []).append(code)
    return found
