"""The counties of 2017, from the outlines that the maps use."""

import gzip
import json
from functools import cache
from pathlib import Path
from typing import Any

_FILE = Path(__file__).with_name("counties-albers-10m.json.gz")


@cache
def topology() -> dict[str, Any]:
    return dict(json.loads(gzip.decompress(_FILE.read_bytes())))


def county_names() -> dict[str, str]:
    """Return each FIPS code's name, without 'County' or its like."""
    shapes = topology()["objects"]["counties"]["geometries"]
    return {shape["id"]: shape["properties"]["name"] for shape in shapes}
