"""Whether rows are one home's, and one market sale each: ids, deeds, and codes that qualify."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SALES, housing, read, write_study
from tests.in_memory import judged


def ordinary(homes=40):
    """Each home sells in 2015 and in 2017, for a tenth more."""
    home = np.repeat(np.arange(homes), 2)
    later = np.tile([0, 1], homes)
    return pd.DataFrame(
        {
            "property_id": [f"P{1001 + each}" for each in home],
            "sale_date": pd.to_datetime(
                {"year": 2015 + 2 * later, "month": home % 12 + 1, "day": 9}
            ),
            "price": (150_000 + 1000 * home) * (10 + later) // 10,
        }
    )


def with_rows(*rows, columns=("property_id", "sale_date", "price")):
    """Put the rows first, on the lines from 2."""
    return pd.concat([pd.DataFrame(rows, columns=columns), ordinary().astype({"sale_date": str})])


def cleaned(sales):
    return judged("sales", raw_sales=sales)


def proposed(folder, sales):
    sales.to_csv(folder / "sales.csv", index=False)
    output = housing("init", folder, "--sales", folder / "sales.csv").output
    return tomllib.loads((folder / "housing.toml").read_text())["sales"][0], output


def concerns(folder, sales, config=SALES):
    output = housing("check", write_study(folder, config, sales=sales)).output
    return " ".join(output.partition("What looks wrong")[2].split())


@pytest.mark.parametrize(
    "mark", ["00-0000-000", "999999999", "XXXXX", "MULTIPLE", "No Parcel", "1111111111"]
)
def test_a_placeholder_pairs_with_nothing(mark):
    kept = cleaned(with_rows((mark, "2015-02-01", 90_000), (mark, "2017-02-01", 700_000))).kept
    assert kept.source_row[kept.property_id.notna()].min() == 4


def test_a_word_for_a_missing_value_is_no_id(tmp_path):
    sales = with_rows(("UNKNOWN", "2015-02-01", 90_000), ("UNKNOWN", "2017-02-01", 700_000))
    rows = read(tmp_path, sales.to_csv(index=False), "source_row", where="property_id IS NULL")
    assert rows == [(2,), (3,)]


def test_an_id_that_sells_monthly_is_no_home_but_a_first_or_last_number_is():
    busy = [("12345", f"2016-{month:02}-03", 100_000 + 7000 * month) for month in range(1, 13)]
    real = [(home, "2015-02-01", 90_000) for home in ("0", "1", "99998", "99999")]
    kept = cleaned(with_rows(*busy, *real)).kept
    assert kept.source_row[kept.property_id.isna()].tolist() == [*range(2, 14)]


def test_an_address_is_completed_by_its_town(tmp_path):
    sales = ordinary().rename(columns={"property_id": "Address"})
    sales = pd.concat([sales.assign(Town="Ayr"), sales.assign(Town="Wick", price=2 * sales.price)])
    assert proposed(tmp_path, sales)[0]["columns"]["property_id"] == ["Address", "Town"]
    by_hand = SALES + 'columns.property_id = "Address"'
    assert 'columns.property_id = ["Address", "Town"]' in concerns(tmp_path, sales, by_hand)


def test_a_few_extended_homes_do_not_condemn_an_id(tmp_path):
    sales = ordinary().assign(square_feet=[1500] * 72 + [1500, 2100] * 4)
    assert not read(tmp_path, sales.to_csv(index=False), where="property_id IS NULL")


@pytest.mark.parametrize(
    "deed",
    [["LegalReference"], ["CLERK_NO"], ["Instrument Number"], ["Deed Book", "Deed Page"]],
    ids=str,
)
def test_the_deed_is_found_under_its_usual_names(tmp_path, deed):
    sales = ordinary().assign(**{name: 500 + np.arange(80) for name in deed})
    assert proposed(tmp_path, sales)[0]["columns"]["deed_id"] == (deed if deed[1:] else deed[0])
    assert "columns.deed_id = " in concerns(tmp_path, sales)


def test_deeds_tell_bulk_sales_and_second_recordings_from_coincidences():
    sales = with_rows(
        ("A", "2016-05-02", 900_000, "7001"),
        ("B", "2016-05-03", 900_000, "7001"),
        ("C", "2016-06-02", 800_000, "7002-A"),
        ("D", "2016-06-02", 800_000, "7002-B"),
        ("E", "2015-06-02", 200_000, "7003"),
        ("E", "2016-03-02", 200_000, "7003"),
        # Two homes that share a date and a price, and a number that comes round again.
        ("F", "2016-07-01", 250_000, "7004"),
        ("G", "2016-07-01", 250_000, "7005"),
        ("H", "2017-07-01", 260_000, "7005"),
        ("I", "1900-01-01", 270_000, "7006"),
        ("I", "2016-08-01", 270_000, "7006"),
        columns=("property_id", "sale_date", "price", "deed_id"),
    )
    bulk = dict.fromkeys([2, 3, 4, 5], "multi_parcel")
    assert cleaned(sales).reasons == bulk | {7: "recorded_again", 11: "placeholder_date"}


def test_without_deeds_a_bulk_sale_is_warned_of_and_a_coincidence_is_not(tmp_path):
    twins = [(f"T{n}", "2015-08-03", 200_000) for n in (11, 12)]
    assert "bulk" not in str(cleaned(with_rows(*twins)).said)
    write_study(tmp_path, SALES, sales=with_rows(*twins))
    assert "Nothing looks wrong." in housing("check", tmp_path).output

    bulk = with_rows(*twins, *((f"B{n}", "2015-08-03", 4_000_000) for n in range(11, 17)))
    said = "as 6 do at 4,000,000 on 2015-08-03"
    assert said in cleaned(bulk).said[-1]
    assert said in concerns(tmp_path, bulk)


def test_a_code_is_judged_by_its_prices_and_not_by_how_common_it_is(tmp_path):
    sales = ordinary().assign(ValidityCode="V", AssessedValue=170_000)
    portfolio = pd.concat([sales] * 2).assign(ValidityCode="25", price=37 * 170_000)
    sales = pd.concat([sales, portfolio])
    table, output = proposed(tmp_path, sales)
    assert "keep" not in table
    assert '{ column = "ValidityCode", equals = ["V"] }' in output
    assert "25: 160 sales, typical price 6,290,000, 37.00 of assessed (odd)" in output

    mend = 'exclude = [{ column = "ValidityCode", equals = ["25"] }]'
    assert mend in concerns(tmp_path, sales)
    assert not concerns(tmp_path, sales, SALES + mend)


@pytest.mark.parametrize(
    ("flag", "usual", "marked"),
    [("SoldAsVacant", "No", "Yes"), ("non_arms_length", "0", "1"), ("ArmsLength", "Y", "N")],
)
def test_a_flag_whose_name_leaves_no_doubt_becomes_a_rule(tmp_path, flag, usual, marked):
    sales = ordinary().assign(**{flag: [marked] * 50 + [usual] * 30})
    assert proposed(tmp_path, sales)[0]["exclude"] == [{"column": flag, "equals": [marked]}]


def test_a_year_and_a_month_are_taken_before_a_time_stamp(tmp_path):
    sales = ordinary()
    dates = sales.pop("sale_date").dt
    sales = sales.assign(Updated="2024-03-05 10:00", SaleYear=dates.year, SaleMonth=dates.month)
    columns = proposed(tmp_path, sales)[0]["columns"]
    assert (columns["year"], columns["month"]) == ("SaleYear", "SaleMonth")
    assert "sale_date" not in columns


def test_one_months_file_is_dated_by_its_month(tmp_path):
    sales = ordinary().drop(columns="sale_date").assign(month="2018-07")
    assert proposed(tmp_path, sales)[0]["columns"]["sale_date"] == "month"


def test_a_folio_beside_a_book_is_a_page_and_alone_is_a_parcel(tmp_path):
    sales = ordinary().assign(Liber=np.arange(80) // 4, Folio=np.arange(80) % 9)
    columns = proposed(tmp_path, sales)[0]["columns"]
    assert (columns["property_id"], columns["deed_id"]) == ("property_id", ["Liber", "Folio"])
    (tmp_path / "housing.toml").unlink()
    alone = ordinary().rename(columns={"property_id": "Folio"})
    assert proposed(tmp_path, alone)[0]["columns"]["property_id"] == "Folio"
