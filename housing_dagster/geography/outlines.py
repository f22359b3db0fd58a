"""Find the outline that each point lies in."""

import numpy as np
import pandas as pd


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


def _projected(points: pd.DataFrame, crs: str) -> tuple[np.ndarray, np.ndarray]:
    east, north = (points[name].to_numpy(float, copy=True) for name in ("longitude", "latitude"))
    if crs:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except ProjError:
            raise UnusableOutlines(f"'{crs}' is not a known coordinate system") from None
        degrees = (np.abs(east) <= 180) & (np.abs(north) <= 90)
        east[degrees], north[degrees] = transformer.transform(east[degrees], north[degrees])
    return east, north
