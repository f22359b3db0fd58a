"""Outlines of tracts and ZIP codes: which holds each point, and their rings for a map."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from pyproj import Transformer

DEGREES = "EPSG:4326"


class UnusableOutlines(ValueError):
    pass


def areas_of_points(points: pd.DataFrame, outlines: pd.DataFrame) -> pd.Series:
    """Return the `area` that holds each latitude and longitude; on a border, the lowest code.

    `outlines` has area, outline (GeoJSON) and crs (NULL for degrees). Points that cannot be
    degrees are taken to be in the outlines' own coordinates.
    """
    import shapely

    area_number, codes = pd.factorize(outlines["area"], sort=True)
    lowest = np.full(len(points), len(codes))
    for crs, places in outlines.groupby(outlines["crs"].fillna("")).indices.items():
        shapes = shapely.from_geojson(outlines["outline"].to_numpy()[places], on_invalid="ignore")
        if (broken := shapely.is_missing(shapes)).any():
            area = outlines["area"].to_numpy()[places][broken][0]
            raise UnusableOutlines(f"the outline of {area} is not a closed polygon")
        # The tree holds the points, so that each outline is prepared once for all of them.
        tree = shapely.STRtree(shapely.points(*_projected(points, crs)))
        shape, point = tree.query(shapes, predicate="intersects")
        np.minimum.at(lowest, point, area_number[places][shape])
    return pd.Series(np.append(codes.to_numpy(object), [None])[lowest], points.index, dtype=object)


def outer_rings(outline: str, crs: str | None) -> list[np.ndarray]:
    """Return the longitudes and latitudes around each of the outline's polygons."""
    import shapely

    polygons = shapely.get_parts(shapely.from_geojson(outline, on_invalid="ignore"))
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_exterior_ring(polygons) if ring]
    if crs:
        back = _from_degrees(crs).transform
        rings = [
            np.column_stack(back(ring[:, 0], ring[:, 1], direction="INVERSE")) for ring in rings
        ]
    return rings


def _projected(points: pd.DataFrame, crs: str) -> tuple[np.ndarray, np.ndarray]:
    east, north = (points[name].to_numpy(float, copy=True) for name in ("longitude", "latitude"))
    if crs:
        degrees = (np.abs(east) <= 180) & (np.abs(north) <= 90)
        east[degrees], north[degrees] = _from_degrees(crs).transform(east[degrees], north[degrees])
    return east, north


@cache
def _from_degrees(crs: str) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(DEGREES, crs, always_xy=True)
    except ProjError:
        raise UnusableOutlines(f"'{crs}' is not a known coordinate system") from None
