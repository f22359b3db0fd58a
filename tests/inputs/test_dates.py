"""Counts of days, decimal years, other languages' months and other calendars."""

import re
import tomllib
from datetime import date

import pytest
from pydantic import ValidationError

from housing_dagster.errors import ConfigurationError, HousingError
from housing_dagster.sources.date_remedies import dates_under
from housing_dagster.sources.dates import read_dates
from housing_dagster.study.inputs import SalesInput
from tests.helpers import read

DAY, FIRST = date(2017, 8, 15), date(2017, 8, 1)


@pytest.mark.parametrize(
    ("text", "settings", "day"),
    [
        ("21046", {"date_format": "days since 1960-01-01"}, DAY),
        ("17393.5", {"date_format": "days since 1970-01-01"}, DAY),
        ("1502791200", {"date_format": "seconds since 1970-01-01"}, DAY),
        ("691", {"date_format": "months since 1960-01-01"}, FIRST),
        ("2017.583", {"date_format": "decimal year"}, FIRST),
        ("2017,62", {"date_format": "decimal year"}, DAY),
        ("mardi 15 août 2017", {"date_language": "fr"}, DAY),
        ("1er AOUT 2017", {"date_language": "fr"}, FIRST),
        ("mar., 15 de agosto de 2017", {"date_language": "es"}, DAY),
        ("15 августа 2017 г.", {"date_language": "ru"}, DAY),  # noqa: RUF001
        ("sie-17", {"date_language": "pl"}, FIRST),
        ("17 ago 15", {"date_language": "it", "date_format": "%y %b %d"}, DAY),
        ("2017年8月15日", {}, DAY),
        ("1060815", {"calendar": "minguo"}, DAY),
        ("990815", {"calendar": "minguo"}, date(2010, 8, 15)),
        ("民國106年8月15日", {"calendar": "minguo"}, DAY),
        ("15/08/2560", {"calendar": "buddhist"}, DAY),
        ("29/02/2559", {"calendar": "buddhist"}, date(2016, 2, 29)),
        ("08/15/2560", {"calendar": "buddhist", "date_format": "%m/%d/%Y"}, DAY),
        ("15 ส.ค. 2560", {"calendar": "buddhist", "date_language": "th"}, DAY),
        ("H29.8.15", {"calendar": "japanese"}, DAY),
        ("令和元年5月1日", {"calendar": "japanese"}, date(2019, 5, 1)),
        ("平成29年第3四半期", {"calendar": "japanese"}, date(2017, 7, 1)),
        ("1396/05/24", {"calendar": "persian"}, DAY),
        ("۱۳۹۶/۰۵/۲۴", {"calendar": "persian"}, DAY),  # noqa: RUF001
    ],
)
def test_a_stated_form_is_read(text, settings, day):
    assert dates_under([text, "soon", "1e400", ""], settings) == {text: day}


def test_a_count_of_days_is_excels_only_if_no_other_epoch_could_be():
    assert read_dates(["42962"], None, "here") == {"42962": DAY}
    with pytest.raises(ConfigurationError, match=r"1960-01-01.*2017-08-15.*1899-12-30") as asked:
        read_dates([*map(str, range(21028, 21049)), "99999"], None, "here")
    assert "1970" not in str(asked.value)


@pytest.mark.parametrize(
    "texts",
    [
        ["1060815", "1071201", "1080520", "1060103"],
        ["2560-08-15", "2561-12-01", "2562-05-20", "2560-01-03"],
        ["1396/05/24", "1397/09/10", "1398/02/30", "1395/10/14"],
        ["15 août 2017", "1 déc. 2018", "20 mai 2019", "3 janv. 2017"],
        ["2017.62", "2018.916", "2019.382", "2017.006"],
        ["15082017", "01122018", "20052019", "03012017"],
    ],
    ids=lambda texts: texts[0],
)
def test_a_refusal_names_the_setting_that_works(tmp_path, texts):
    content = "sale_date,price\n" + "".join(f"{text},250000\n" for text in texts)
    with pytest.raises(HousingError) as refusal:
        read(tmp_path, content)
    setting = re.search(r'set (\w+ = "[^"]+")', str(refusal.value))[1]
    assert read(tmp_path, content, "sale_date", **tomllib.loads(setting))[0] == (DAY,)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"date_format": "days since 1960"}, "write a count as"),
        ({"date_language": "xx"}, "like fr"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(settings, said):
    with pytest.raises(ValidationError, match=said):
        SalesInput(path="file", **settings)
