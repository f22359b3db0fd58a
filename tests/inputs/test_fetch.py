"""Downloads, from a server that these tests start on loopback."""

import hashlib
import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from tests.helpers import DATA, housing, query, stored_files, zipped
from tests.inputs.publishers import NEW, OLD, king_county_zip, serve

pytestmark = pytest.mark.slow


def test_a_fetch_is_recorded_and_repeated_only_for_a_newer_file(cpi_study, publisher):
    assert "Fetched raw/cpi.csv" in housing("fetch", cpi_study).output
    assert "is up to date" in housing("fetch", cpi_study).output
    assert publisher.statuses == [200, 304]

    publisher.answers = [serve(NEW)]
    assert housing("run", cpi_study).exit_code == 0
    assert len(publisher.statuses) == 2
    (record,) = query(cpi_study, "FROM download_cpi").to_dict("records")
    assert (record["url"], record["sha256"]) == (f"{publisher.url}/cpi?key=${{KEY}}", sha256(OLD))
    assert re.fullmatch(r"20\d\d-\d\d-\d\dT[\d:]{8}Z", record["fetched_at"])
    assert publisher.paths[0] == "/cpi?key=secret"
    assert "secret" not in (cpi_study / "downloads/log.jsonl").read_text()

    assert housing("fetch", cpi_study).exit_code == 0
    assert "Built raw_cpi: 3 rows" in housing("run", cpi_study).output
    log = (cpi_study / "downloads/log.jsonl").read_text().splitlines()
    assert [json.loads(line)["sha256"] for line in log] == [sha256(OLD), sha256(NEW)]


def test_a_checksum_rebuilds_from_the_same_bytes_or_refuses(cpi_study, publisher):
    housing("fetch", cpi_study)
    publisher.answers = [serve(NEW)]
    housing("fetch", cpi_study)
    config = cpi_study / "housing.toml"
    config.write_text(config.read_text() + f'sha256 = "{sha256(OLD)}"\n')
    assert "Built raw_cpi: 2 rows" in housing("run", cpi_study).output
    assert len(publisher.statuses) == 2

    config.write_text(config.read_text().replace(sha256(OLD), "0" * 64))
    result = housing("fetch", cpi_study)
    assert result.exit_code == 1
    assert f"its SHA-256 is now {sha256(NEW)}" in result.output
    assert (cpi_study / "raw/cpi.csv").read_bytes() == OLD


@pytest.mark.parametrize(
    ("answer", "cause", "attempts"),
    [
        (serve(b"\n<!DOCTYPE html><title>Key needed</title>"), "an HTML page", 1),
        (serve(b""), "an empty body", 1),
        (serve(NEW[:-3], length=len(NEW)), "cut off", 3),
        (serve(NEW[:41], length=False), "may be cut off", 1),
        (serve(NEW[:-3], length=False), "may be cut off", 1),
        (serve(b"PK\x03\x04 half an archive"), "the download cannot be read", 1),
        (serve(b'{"error": "too many requests"}'), "a server's error", 1),
        (serve(NEW.splitlines()[0]), "no rows", 1),
        (serve(NEW.replace(b"172", b"-172")), "must be above 0", 1),
        (serve(NEW, status=404), "answered 404", 1),
        (serve(NEW, status=503), "answered 503", 3),
    ],
)
def test_a_bad_answer_never_replaces_a_good_file(cpi_study, publisher, answer, cause, attempts):
    housing("fetch", cpi_study)
    publisher.answers = [answer]
    result = housing("fetch", cpi_study)
    assert result.exit_code == 1
    assert cause in result.output
    assert len(publisher.statuses) == 1 + attempts
    assert {file.name: file.read_bytes() for file in (cpi_study / "raw").iterdir()} == {
        "cpi.csv": OLD
    }


def test_a_passing_fault_is_retried(cpi_study, publisher):
    publisher.answers = [serve(b"", status=429), serve(NEW[:30], length=len(NEW)), serve(NEW)]
    assert housing("fetch", cpi_study).exit_code == 0
    assert (cpi_study / "raw/cpi.csv").read_bytes() == NEW


def test_a_server_that_never_answers_times_out(cpi_study, publisher):
    config = cpi_study / "housing.toml"
    config.write_text(config.read_text() + "[fetch]\ntimeout_seconds = 0.1\nattempts = 1")
    publisher.answers = [lambda request: request.rfile.read(1)]
    assert "it timed out" in housing("fetch", cpi_study).output


def test_offline_it_uses_what_it_has_or_says_what_to_save_where(cpi_study, publisher):
    publisher.shutdown()
    publisher.server_close()
    for command in ("fetch", "run"):
        result = housing(command, cpi_study)
        assert result.exit_code == 1
        assert f"{publisher.url}/cpi" in result.output
        assert f"save the file as {cpi_study / 'raw/cpi.csv'}" in result.output
    assert "Run `housing fetch`" in housing("check", cpi_study).output

    (cpi_study / "raw/cpi.csv").write_bytes(OLD)
    result = housing("fetch", cpi_study)
    assert result.exit_code == 0
    assert "Using the copy saved by hand" in result.output
    assert "Built raw_cpi: 2 rows" in housing("run", cpi_study).output
    assert query(cpi_study, "FROM download_cpi").fetched_at.isna().all()


@pytest.mark.parametrize("most_per_page", [2, 3, 100])
def test_pages_are_joined(cpi_study, publisher, most_per_page):
    header, rows = b"date,value\n", [b"%d,1\n" % year for year in range(2000, 2007)]

    def page(request):
        asked = {name: values[0] for name, values in parse_qs(urlsplit(request.path).query).items()}
        assert asked["key"] == "secret"
        rest = rows[int(asked["$offset"]) :]
        serve(header + b"".join(rest[: min(int(asked["$limit"]), most_per_page)]))(request)

    publisher.answers = [page]
    config = cpi_study / "housing.toml"
    config.write_text(config.read_text() + "page_rows = 3")
    assert housing("fetch", cpi_study).exit_code == 0
    assert (cpi_study / "raw/cpi.csv").read_bytes() == header + b"".join(rows)


def example(name, folder, publisher):
    assert housing("init", folder, "--example", name).exit_code == 0
    config = folder / "housing.toml"
    config.write_text(re.sub(r"https://[^/]+", publisher.url, config.read_text()))
    result = housing("run", folder)
    assert result.exit_code == 0, result.output


def test_the_king_county_example(tmp_path, publisher):
    publisher.answers = [serve(king_county_zip())]
    example("king-county", tmp_path, publisher)
    assert publisher.paths == ["/extranet/assessor/Real%20Property%20Sales.zip"]
    assert set(query(tmp_path, "FROM price_index").status) == {"ok"}
    assert "NOT TO BE READ" not in query(tmp_path, "FROM raw_sales").to_csv()


@pytest.mark.real_data
def test_the_us_affordability_example(tmp_path, publisher):
    homes = pd.read_parquet(DATA / "acs/pums_2024/h_32.parquet")
    tracts = homes[["STATE", "PUMA"]].drop_duplicates().sort_values("PUMA")
    # Nevada's areas from 00400 are Clark County's, and the first three Washoe's.
    county = np.select([tracts.PUMA >= "00400", tracts.PUMA <= "00103"], ["003", "031"], "001")
    tracts = {"STATEFP": "32", "COUNTYFP": county, "TRACTCE": tracts.PUMA, "PUMA5CE": tracts.PUMA}
    made = {
        "csv_hus.zip": zipped({"psam_husb.csv": homes.to_csv(index=False), "README.pdf": "%PDF"}),
        "Tract_to_2020_PUMA": pd.DataFrame(tracts).to_csv(index=False).encode("utf-8-sig"),
        "b25090": b"GEO_ID|B25090_E001\n0400000US32|5\n",
        "b25082": b"GEO_ID|B25082_E001\n0400000US32|1000\n",
    }
    real = {
        "hpi_po_us_and_census.txt": "fhfa/hpi_po_monthly_hist.xlsx",
        "hpi_po_metro.txt": "fhfa/hpi_po_metro.csv",
        "hpi_at_metro.csv": "fhfa/hpi_at_metro.csv.gz",
        "list1_2023.xlsx": "geography/list1_2023.xlsx",
        "id=MORTGAGE30US": "fred/MORTGAGE30US.csv",
        "id=MEFAINUSA646N": "fred/MEFAINUSA646N.csv",
        "table=47": "expectations/michigan_housing.csv",
    }
    files = made | {mark: (DATA / path).read_bytes() for mark, path in real.items()}

    def answer(request):
        form = request.rfile.read(int(request.headers.get("Content-Length", 0))).decode()
        (content,) = (content for mark, content in files.items() if mark in request.path + form)
        serve(content)(request)

    publisher.answers = [answer]
    example("us-affordability", tmp_path, publisher)
    years = query(tmp_path, "SELECT area, count(DISTINCT year) FROM dhai WHERE dhai > 0 GROUP BY 1")
    assert dict(years.values) == dict.fromkeys(["US", "West", "29820", "39900"], 23)
    assert set(query(tmp_path, "FROM owner_cost WHERE level = 'metro'").property_tax_rate) == {
        0.005
    }
    before = stored_files(tmp_path)
    assert housing("fetch", tmp_path).output.count("is up to date") == len(files)
    assert "Everything is up to date" in housing("run", tmp_path).output
    assert stored_files(tmp_path) == before


def sha256(content):
    return hashlib.sha256(content).hexdigest()
