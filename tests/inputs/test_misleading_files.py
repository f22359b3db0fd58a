"""Files that read without a fault and would give a wrong index, and others of their kinds."""

import shutil

import numpy as np
import pandas as pd
import pytest

from housing_dagster.errors import ConfigurationError, DataError
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.inference.review import review_sales
from housing_dagster.sources.inference.sales_mapping import propose_sales
from housing_dagster.study.inputs import SalesInput
from tests.folders import CASES
from tests.helpers import DATA, build_only, housing, query, read
from tests.inputs.drifting import town


def file_of(case):
    (file,) = (CASES / case).iterdir()
    return file


def frame_of(case):
    return pd.read_csv(file_of(case))


def saved(folder, *frames):
    for number, frame in enumerate(frames):
        frame.to_csv(folder / f"sales{number}.csv", index=False)
    return folder / "sales*.csv"


def proposed(path):
    return propose_sales(SalesInput(path=str(path)), CASES)


def concerns(path, **settings):
    first, *others = map_files([SalesInput(path=str(path), **settings)], CASES).files
    return " ".join(f"{each.problem} {each.mend}" for each in review_sales(first, others))


def resales(homes=30, seed=0):
    """Return three years' sales of the same homes, each year in its own order."""
    rng = np.random.default_rng(seed)
    value = 250_000 * np.exp(rng.normal(0, 0.3, homes))
    return [
        pd.DataFrame(
            {
                "property_id": [f"{10 + home}-{40 + home}b" for home in range(homes)],
                "sale_date": [f"{2017 + year}-{home % 12 + 1:02}-09" for home in range(homes)],
                "price": np.round(value * 1.05**year * np.exp(rng.normal(0, 0.03, homes)), -2),
            }
        ).iloc[rng.permutation(homes)]
        for year in range(3)
    ]


@pytest.mark.system
@pytest.mark.parametrize(
    ("case", "answer", "estimator", "level"),
    [
        ("size-heading-missed", "", "hedonic", 103),
        ("lot-area-as-floor-area", "", "hedonic", 103),
        ("day-count-dates", "", "case_shiller", 110),
        ("extra-cell-shifts-headings", "", "case_shiller", 110),
        ("asking-price-taken", "", "hedonic", 115),
        ("id-judged-on-one-file", "", "case_shiller", 111),
        ("id-respelled", "", "case_shiller", 137.5),
        ("local-calendar-dates", 'calendar = "minguo"', "case_shiller", 110),
        ("code-page-garbled", 'columns.price = "매매가격"', "bmn", 110),
        ("wrong-date-suggested", "", "hedonic", 115),
    ],
)
def test_a_case_gives_its_index_after_at_most_one_question(
    tmp_path, case, answer, estimator, level
):
    housing("init", tmp_path, "--sales", shutil.copy(file_of(case), tmp_path))
    text = (tmp_path / "housing.toml").read_text("utf-8")
    assert text.count("TODO") == bool(answer)
    assert answer in text
    text = text.replace("[[sales]]\n", f"[[sales]]\n{answer}\n", 1)
    (tmp_path / "housing.toml").write_text(f'price_index.frequency = "year"\n{text}', "utf-8")
    build_only(tmp_path, "price_index")
    last = f"SELECT arg_max(level, period) FROM price_index WHERE estimator = '{estimator}'"
    assert query(tmp_path, last).iat[0, 0] == pytest.approx(level, abs=1.5)


def test_a_floor_area_is_told_from_a_lot_and_from_bedrooms():
    assert proposed(file_of("size-heading-missed")).columns["square_feet"] == "Above Grade SF"
    roll = file_of("lot-area-as-floor-area")
    assert proposed(roll).columns["square_feet"] == "total_livable_area"
    said = concerns(roll, columns={"price": "sale_price", "square_feet": "total_area"})
    assert 'columns.square_feet = "total_livable_area"' in said


def test_a_size_in_square_metres_is_known_by_its_range(tmp_path):
    sales = town(100).drop(columns="bedrooms")
    sales = sales.assign(Wohnfläche=(sales["size"] / 10.76).round(), size=np.arange(100) % 4 + 1)
    proposal = proposed(saved(tmp_path, sales))
    assert proposal.columns["square_feet"] == "Wohnfläche"
    assert proposal.settings["area_unit"] == "square_metres"


def test_a_count_of_days_is_settled_by_a_column_of_years_or_else_asked_about(tmp_path):
    sales = frame_of("day-count-dates")
    from_1960 = {"date_format": "days since 1960-01-01"}
    assert proposed(file_of("day-count-dates")).settings == from_1960
    as_r_counts = saved(tmp_path, sales.assign(saledate=sales.saledate - 3653))
    assert proposed(as_r_counts).settings == {"date_format": "days since 1970-01-01"}
    as_a_mac_counts = saved(tmp_path, sales.assign(saledate=sales.saledate + 20454))
    assert proposed(as_a_mac_counts).settings == {"date_format": "days since 1904-01-01"}
    excels = concerns(file_of("day-count-dates"), date_format="days since 1899-12-30")
    assert "100% of the dates are not in the year that sale_year gives" in excels

    built = sales.pop("sale_year") - np.arange(len(sales)) % 40
    assert proposed(saved(tmp_path, sales.assign(year_built=built))).settings == from_1960
    (asked,) = proposed(saved(tmp_path, sales)).open_points
    assert "counts days, but does not show from when" in asked


def test_months_in_another_language_need_no_question(tmp_path):
    months = ["Mär", "Mai", "Okt", "Dez", "Jan"]
    sales = pd.DataFrame({"Datum": [f"3. {each} 2017" for each in months], "price": 250_000})
    proposal = proposed(saved(tmp_path, sales))
    assert (proposal.settings, proposal.open_points) == ({"date_language": "de"}, [])


def test_an_extra_cell_is_placed_where_the_values_fit(tmp_path):
    content = file_of("extra-cell-shifts-headings").read_bytes()
    assert read(tmp_path, content, "price", columns={"price": "Sale Price"})[0] == (294_900,)
    for row in ("{n},2017-03-0{n},294,900", "{n},2017-03-0{n},294900,267700"):
        rows = "".join(f"{row.format(n=n)}\n" for n in range(1, 6))
        with pytest.raises(DataError, match="more cells than the header"):
            read(tmp_path, f"record,sale_date,price\n{rows}")


def test_an_asking_price_is_not_taken_for_what_was_paid(tmp_path):
    listings = file_of("asking-price-taken")
    assert proposed(listings).columns["price"] == "last_sold_price"
    with pytest.raises(ConfigurationError, match="Did you mean 'last_sold_price'"):
        read(tmp_path, listings.read_bytes(), columns={"sale_date": "last_sold_date"})

    for_sale = saved(tmp_path, pd.read_csv(listings).rename(columns={"price": "sale_price"}))
    assert 'columns.price = "last_sold_price"' in proposed(for_sale).open_points[0]
    renamed = saved(tmp_path, pd.read_csv(listings).rename(columns={"last_sold_price": "hammer"}))
    assert 'columns.price = "hammer"' in proposed(renamed).open_points[0]
    dated = {"sale_date": "last_sold_date"}
    assert "hammer may be what was paid" in concerns(renamed, columns=dated)
    assert not concerns(renamed, columns=dated | {"square_feet": "sqft"}, unused=["hammer"])


def test_a_price_beside_an_appraisal_or_a_list_price_needs_no_question(tmp_path):
    sales = town(100)
    sales = sales.assign(ListPrice=1.03 * sales.price, worth=sales["size"] * 130)
    assert not proposed(saved(tmp_path, sales)).open_points


def test_the_likelier_date_is_suggested_and_a_listings_is_never_taken(tmp_path):
    content = file_of("wrong-date-suggested").read_bytes()
    with pytest.raises(ConfigurationError, match="Did you mean 'last_sold_date'"):
        read(tmp_path, content, columns={"price": "sold_price"})
    vague = {"list_date": "date", "last_sold_date": "completion"}
    (asked,) = proposed(
        saved(tmp_path, frame_of("wrong-date-suggested").rename(columns=vague))
    ).open_points
    assert 'columns.sale_date = "completion"' in asked
    unsold = frame_of("wrong-date-suggested").drop(columns="last_sold_date")
    assert "date of the sale" in proposed(saved(tmp_path, unsold)).open_points[0]


def test_an_id_is_judged_across_files_and_by_its_prices(tmp_path):
    assert "Address" in proposed(file_of("id-judged-on-one-file")).columns["property_id"]
    years = [each.rename(columns={"property_id": "Kennung"}) for each in resales()]
    path = saved(tmp_path, *(each.assign(id=np.arange(30) + 1) for each in years))
    assert proposed(path).columns["property_id"] == "Kennung"
    assert "id only numbers the rows" in concerns(path, columns={"property_id": "id"})
    assert 'columns.property_id = "Kennung"' in concerns(path)


def test_respelled_ids_are_joined_only_where_their_prices_agree(tmp_path):
    first, *later = resales()

    def homes_and_notes(ids, **settings):
        notes, sales = [], pd.concat([first.assign(property_id=ids), *later])
        rows = read(tmp_path, sales.to_csv(index=False), "property_id", notes=notes, **settings)
        return len(set(rows)), " ".join(notes)

    respelled = first.property_id.str.replace("-", "").str.upper()
    homes, said = homes_and_notes(respelled)
    assert (homes, "so they are joined" in said) == (30, True)
    homes, said = homes_and_notes(respelled.to_numpy()[::-1])
    assert (homes, "kept apart" in said) == (60, True)
    assert homes_and_notes(respelled, exact_id=True)[0] == 60
    assert "ids of 2017 in file match none" in homes_and_notes("old" + first.property_id)[1]
    assert homes_and_notes(first.property_id) == (30, "")


def test_ids_whose_parts_differ_are_never_joined(tmp_path):
    rows = "".join(
        f"{n}-23,2017-01-09,9000\n{n}2-3,2018-01-09,9000\n{n}23,2019-01-09,9000\n"
        for n in range(1, 9)
    )
    assert len(set(read(tmp_path, f"property_id,sale_date,price\n{rows}", "property_id"))) == 24


def test_garbled_headings_are_traced_to_the_encoding(tmp_path):
    assert proposed(file_of("code-page-garbled")).settings["encoding"] == "cp949"
    with pytest.raises(ConfigurationError, match='set encoding = "cp949"'):
        read(tmp_path, file_of("code-page-garbled").read_bytes())


@pytest.mark.parametrize("heading", ["Finish Qual", "Qual"])
def test_a_buildings_grade_is_an_attribute(tmp_path, heading):
    sales = frame_of("quality-grade-as-validity").rename(columns={"Finish Qual": heading})
    proposal = proposed(path := saved(tmp_path, sales))
    assert proposal.settings["hedonic_numbers"] == [heading]
    assert "keep = [" not in proposal.hints
    assert "exclude" not in concerns(path, columns={"price": "Sale Price"})


def test_no_rule_is_suggested_that_would_remove_nearly_every_row(tmp_path):
    sales = town(40).drop(columns="size").assign(NonMarket=["Y"] * 39 + ["N"])
    path = saved(tmp_path, sales)
    assert "exclude" not in proposed(path).settings
    assert '["Y"]' not in concerns(path)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("ames", {"square_feet": "Gr Liv Area", "property_id": "PID"}),
        ("grinnell", {"square_feet": "SquareFeet", "date_format": "days since 1960-01-01"}),
        ("boulder", {"square_feet": "Above Grd SF", "property_id": "Accout Number"}),
        ("merignac", {"square_feet": "surface_reelle_bati", "property_id": None}),
    ],
)
def test_a_real_file_is_mapped_with_no_question(folder, expected):
    proposal = proposed(DATA / "sales" / folder / "*")
    chosen = proposal.columns | proposal.settings
    assert {name: chosen.get(name) for name in expected} == expected
    assert not proposal.open_points
    assert not [name for name in chosen.get("hedonic_numbers", []) if "Price" in name]
