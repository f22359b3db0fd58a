"""Columns that say what kind of sale a row is, and the rules that their values suggest."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

from housing_dagster.sources.inference.profile import Column
from housing_dagster.sources.inference.toml_text import toml_value
from housing_dagster.sources.usual_names import BAD_FLAG, GOOD_FLAG, KIND_OF_SALE, QUALIFIER
from housing_dagster.warehouse.sql import Connection

MOST_CODES = 60
NOMINAL_PRICE = 1000
# How far a market code's price over assessed value may lie from that of the file's usual sale.
FARTHEST_RATIO = 1.35
# The same for its price, where no value is assessed.
FARTHEST_PRICE = 3
NEARLY_ALL = 0.9
"""No rule is suggested that would remove so large a share of the rows."""
_YES, _NO = {"y", "yes", "true", "t", "1"}, {"n", "no", "false", "f", "0"}


@dataclass(frozen=True)
class Code:
    text: str
    rows: int
    price: float | None
    over_assessed: float | None

    def __str__(self) -> str:
        price = "no price" if self.price is None else f"typical price {self.price:,.0f}"
        ratio = "" if self.over_assessed is None else f", {self.over_assessed:.2f} of assessed"
        name = " ".join(self.text[:40].split()) or "(blank)"
        return f"{name}: {self.rows:,} {'sale' if self.rows == 1 else 'sales'}, {price}{ratio}"


@dataclass(frozen=True)
class Qualifier:
    column: Column
    codes: list[Code]
    usual_price: float | None
    usual_over_assessed: float | None

    @property
    def judges_the_sale(self) -> bool:
        """Whether it speaks of the sale's terms, and not of the kind of property."""
        return bool(self.flagged or re.search(QUALIFIER, self.column.key))

    @property
    def is_a_grade(self) -> bool:
        """'Qual' may be short for a building's quality, whose steps are each worth more."""
        key = self.column.key
        if re.search(QUALIFIER, re.sub("qual(?!if)", "", key)) or re.search("sale|deed|trans", key):
            return False
        if not re.fullmatch("qual(cd|code)?", key):
            return "qual" in key
        steps = sorted((int(c.text), c.price) for c in self.codes if c.text.isdecimal() and c.price)
        rises = [later > earlier for (_, earlier), (_, later) in combinations(steps, 2)]
        return len(steps) >= 3 and sum(rises) >= 0.75 * len(rises)

    def share_of(self, texts: Collection[str]) -> float:
        rows = sum(code.rows for code in self.codes)
        return sum(code.rows for code in self.codes if code.text in texts) / rows

    @property
    def flagged(self) -> list[str]:
        """For a flag whose name leaves no doubt, the values that mark what is no market sale."""
        texts = {code.text.lower() for code in self.codes} - {""}
        if re.fullmatch(BAD_FLAG, self.column.key):
            marks = _YES
        elif re.fullmatch(GOOD_FLAG, self.column.key) and texts & _YES and not texts <= {"0", "1"}:
            marks = _NO
        else:
            return []
        known = texts <= _YES | _NO
        marked = [code.text for code in self.codes if known and code.text.lower() in marks]
        return marked if self.share_of(marked) < NEARLY_ALL else []

    @property
    def odd_codes(self) -> list[Code]:
        """Those whose typical price is nominal, or far from what is usual."""

        def is_odd(code: Code) -> bool:
            if (code.price or 0) <= NOMINAL_PRICE:
                return True
            if code.over_assessed is None or not self.usual_over_assessed:
                return _far(code.price, self.usual_price, FARTHEST_PRICE)
            return _far(code.over_assessed, self.usual_over_assessed, FARTHEST_RATIO)

        odd = [code for code in self.codes if is_odd(code)]
        return odd if self.share_of([code.text for code in odd]) < NEARLY_ALL else []

    def rule(self, texts: list[str]) -> str:
        return f"{{ column = {toml_value(self.column.name)}, equals = {toml_value(texts)} }}"

    def keep_lines(self) -> list[str]:
        """Return a rule to edit, and what each code's sales look like."""
        odd = self.odd_codes if self.judges_the_sale else []
        usual = [code.text for code in self.codes if code not in odd]
        advice = "without the codes whose prices look odd" if odd else "delete those not wanted"
        return [
            f"    {self.rule(usual)},  # {advice}",
            *(f"    #   {code}{' (odd)' if code in odd else ''}" for code in self.codes),
        ]


def _far(value: float | None, usual: float | None, factor: float) -> bool:
    return bool(value and usual and not usual / factor <= value <= usual * factor)


def may_qualify(key: str) -> bool:
    named = re.search(f"{QUALIFIER}|{KIND_OF_SALE}", key)
    return bool(named or re.fullmatch(f"{BAD_FLAG}|{GOOD_FLAG}", key))


def qualifiers(
    db: Connection, columns: list[Column], price: Column | None, assessed: Column | None
) -> list[Qualifier]:
    """Describe the codes in the table `cells`. Those that judge the sale come first."""
    paid, worth = (
        "NULL::DOUBLE" if each is None else f"any_number(tidy(c{each.position}))"
        for each in (price, assessed)
    )
    sales = f"(SELECT *, {paid} AS paid, paid / nullif({worth}, 0) AS ratio FROM cells)"
    # Each price counts once, or the parcels of a few bulk deeds would set what is usual.
    (usual,) = db.execute(
        f"""SELECT median(paid), median(ratio) FROM (
                SELECT paid, median(ratio) AS ratio FROM {sales}
                WHERE paid > {NOMINAL_PRICE} GROUP BY paid)"""
    ).fetchall()
    found = []
    for column in columns:
        if may_qualify(column.key) and 0 < column.distinct <= MOST_CODES:
            codes = db.execute(
                f"""SELECT coalesce(tidy(c{column.position}), ''), count(*),
                           median(paid), median(ratio)
                    FROM {sales} GROUP BY 1 ORDER BY 2 DESC, 1"""
            ).fetchall()
            if len(codes) > 1:
                found.append(Qualifier(column, [Code(*each) for each in codes], *usual))
    found = [each for each in found if not each.is_a_grade]
    return sorted(found, key=lambda each: not each.judges_the_sale)
