"""housing init --sales, and what housing check shows of the result."""

import re
import tomllib

import pytest

from tests.helpers import DATA, housing, market_sales, query

pytestmark = pytest.mark.slow


def init(folder, file):
    """Return the [[sales]] table that was written, and the whole text."""
    result = housing("init", folder, "--sales", file)
    assert result.exit_code == 0, result.output
    text = (folder / "housing.toml").read_text()
    return tomllib.loads(text)["sales"][0], text


def test_an_export_goes_from_init_to_an_index(tmp_path):
    sales = market_sales(["a"])
    export = sales.assign(
        PropertyID=sales.index,
        APN=sales.property_id,
        when=sales.sale_date.dt.strftime("%m/15/%y"),
        Sale_Amt=sales.price.map("${:,.0f}".format),
        Year_Built="old",
        **{'Use "type"\n': ["home", "shop\x01\n[x]"] * (len(sales) // 2)},
    ).drop(columns=sales.columns)
    file = tmp_path / "raw" / 'county "A".txt'
    file.parent.mkdir()
    file.write_text("County sales\n\n" + export.to_csv(sep="\t", index=False), "utf-16")

    table, text = init(tmp_path, file)
    assert table == {
        "path": 'raw/county "A".txt',
        "ignore": ["year_built"],
        "columns": {
            "property_id": "APN",
            "sale_date": "when",
            "price": "Sale_Amt",
            "property_type": 'Use "type"',
        },
    }
    assert "TODO" not in text
    first = export.iloc[0]
    shown = f"{first.when} -> {sales.sale_date[0]:%Y-%m}-15 +{re.escape(first.Sale_Amt)} -> "
    assert re.search(f"\n4 +0 +all +{shown}{sales.price[0]:.0f}", housing("check", tmp_path).output)
    assert housing("run", tmp_path, "--select", "price_index").exit_code == 0
    assert set(query(tmp_path, "FROM price_index").status) == {"ok"}

    rules = re.sub(r"(?m)^# (keep = \[|    \{|\]$)", r"\1", text)
    assert tomllib.loads(rules)["sales"][0]["keep"][0]["column"] == 'Use "type"'


@pytest.mark.parametrize(
    ("content", "marked"),
    [
        ("pin,date,list,final\n1,2010-01-15,5,6\n1,2012-01-15,7,8\n", 'the price? Perhaps "final"'),
        ("pin,a,b,price\n1,2010-01-15,2011-01-15,6\n", 'date of the sale? Perhaps "a" (2010'),
        ("pin,date,price\n1,1/2/2010,6\n1,3/4/2012,8\n", "whether day or month comes first"),
        ("1,2010-01-15,6\n1,2012-01-15,8\n", "identifies the home? Perhaps"),
    ],
)
def test_what_cannot_be_inferred_is_marked_and_stops_a_run(tmp_path, content, marked):
    (tmp_path / "sales.csv").write_text(content)
    _, text = init(tmp_path / "study", tmp_path / "sales.csv")
    assert re.search(f"# TODO: .*{re.escape(marked)}", text)
    assert housing("run", tmp_path / "study").exit_code == 2


def test_init_writes_nothing_for_a_file_that_is_not_there(tmp_path):
    assert housing("init", tmp_path / "study", "--sales", tmp_path / "gone.csv").exit_code == 2
    assert not (tmp_path / "study").exists()


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("path", "key"),
    [
        ("charlottesville/sales.csv.gz", "ParcelNumber"),
        ("milwaukee/*", "Taxkey"),
        ("redmond/sales.xlsx", ["addr_full", "zip5"]),
        ("seattle/seattle_sales.csv.gz", "pinx"),
        ("staten_island/2015_statenisland.xls", "new_york_city"),
    ],
)
def test_the_real_files_are_mapped_whole(tmp_path, path, key):
    table, text = init(tmp_path, DATA / "sales" / path)
    assert (table.get("layout") or table["columns"]["property_id"]) == key
    assert "TODO" not in text
