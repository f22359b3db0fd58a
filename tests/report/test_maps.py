"""Results by ZIP code or tract, as areas where the study has outlines."""

import json

import pandas as pd
import pytest
from matplotlib.collections import PathCollection, PolyCollection

from housing_dagster.charts.by_table import CHARTS
from housing_dagster.charts.figures import draw, is_empty
from housing_dagster.charts.rows import chart_rows
from housing_dagster.simulate.calibration import METROS
from housing_dagster.simulate.demo import write_demo_inputs
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store
from tests.helpers import build_only, query, write_study
from tests.tax.test_tax_benefits import CONFIG, place

pytestmark = pytest.mark.slow


def square(code, latitude, longitude, key="ZCTA5CE20"):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[longitude + 0.03 * east, latitude + 0.025 * north] for east, north in corners]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {key: code}, "geometry": geometry}


def drawn(folder, table, label="chart"):
    with open_views(Store(folder)) as db:
        return draw(CHARTS[table][label], chart_rows(Store(folder), db, table, {}))


def coloured(folder, kind, table="filtering_zip"):
    axes = drawn(folder, table).axes[0]
    (found,) = (c for c in axes.collections if type(c) is kind and c.get_array() is not None)
    return found, [text.get_text() for text in axes.texts]


def test_outlines_turn_points_into_areas_on_the_same_scale(tmp_path):
    write_demo_inputs(tmp_path, homes_per_metro=2000, metros=METROS[5:6])
    inputs = ("sales", "cpi", "zip_centroids", "metro_centers")
    config = "".join(f'{name}.path = "raw/simulated_{name}.csv"\n' for name in inputs)
    build_only(write_study(tmp_path, config), "filtering_zip")
    points, _ = coloured(tmp_path, PathCollection)

    centres = query(tmp_path, "SELECT zip, latitude, longitude FROM raw_zip_centroids")
    features = [square(*row) for row in centres.to_numpy()]
    outlines = {"type": "FeatureCollection", "features": features}
    (tmp_path / "zips.geojson").write_text(json.dumps(outlines))
    write_study(tmp_path, config + 'zip_outlines.path = "zips.geojson"')
    build_only(tmp_path, "raw_zip_outlines")
    areas, labels = coloured(tmp_path, PolyCollection)

    rates = 100 * query(tmp_path, "FROM filtering_zip").set_index("zip").rate.dropna()
    assert sorted(areas.get_array().compressed()) == pytest.approx(sorted(rates))
    assert (areas.get_clim(), areas.cmap.name) == (points.get_clim(), points.cmap.name)
    assert (rates - rates.median()).abs().idxmax() in labels


def test_one_countys_tracts_are_mapped_and_its_one_state_is_not_ranked(tmp_path):
    values = {"26163500100": 80_000, "26163500200": 100_000, "26163500300": 400_000}
    features = [square(code, 42.3, -83 + 0.06 * n, "GEOID") for n, code in enumerate(values)]
    outlines = {"type": "FeatureCollection", "features": features}
    (tmp_path / "tracts.geojson").write_text(json.dumps(outlines))
    census = pd.concat(place(code, value=value) for code, value in values.items())
    write_study(tmp_path, 'tract_outlines.path = "tracts.geojson"\n' + CONFIG, census=census)
    build_only(tmp_path, "raw_tract_outlines")
    build_only(tmp_path, "tax_benefits")

    areas, labels = coloured(tmp_path, PolyCollection, "tax_benefits")
    eastward = pd.Series(areas.get_array(), [p.vertices[:, 0].min() for p in areas.get_paths()])
    stored = query(tmp_path, "FROM tax_benefits WHERE level = 'tract' ORDER BY area").per_owner
    assert list(eastward.sort_index()) == pytest.approx(list(stored))
    assert "Tract 500300" in labels
    # Its net transfer is rounding error, which would fill the chart.
    assert is_empty(drawn(tmp_path, "tax_benefits", "state transfers chart"))


def test_one_county_does_not_stand_for_its_whole_state(tmp_path):
    census = pd.concat(place(code) for code in ("26163500100", "26163500200"))
    build_only(write_study(tmp_path, CONFIG, census=census), "report")
    areas, _ = coloured(tmp_path, PolyCollection, "tax_benefits")
    (county,) = areas.get_paths()
    left, right = areas.axes.get_xlim()
    assert 0.02 < county.get_extents().width / (right - left) < 0.2
    assert "which may be only a part" in (tmp_path / "report/taxes.html").read_text()
