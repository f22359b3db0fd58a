"""Results by ZIP code, as areas where the study has outlines and as points where it has none."""

import json

import pytest
from matplotlib.collections import PathCollection, PolyCollection

from housing_dagster.report.chart_rows import chart_rows
from housing_dagster.report.charts import CHARTS
from housing_dagster.report.figures import draw
from housing_dagster.simulate.calibration import METROS
from housing_dagster.simulate.demo import write_demo_inputs
from housing_dagster.warehouse.catalog import open_views
from housing_dagster.warehouse.store import Store
from tests.helpers import build_only, query, write_study

pytestmark = pytest.mark.slow


def square(zip_code, latitude, longitude):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[longitude + 0.03 * east, latitude + 0.025 * north] for east, north in corners]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"ZCTA5CE20": zip_code}, "geometry": geometry}


def coloured(folder, kind):
    with open_views(Store(folder)) as db:
        rows = chart_rows(Store(folder), db, "filtering_zip", {})
    axes = draw(CHARTS["filtering_zip"]["chart"], rows).axes[0]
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
