"""Area and point sources in GeoJSON and NRML. A bad source stops the load: hazard without it would be too low."""

from itertools import chain
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common import places, vocabulary
from quakehouse.etl.formats.common.features import Features
from quakehouse.etl.tables import ReadOptions, decode
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

TELLING = ("source_id", "a_value", "b_value", "max_magnitude")
_MECHANISMS = ("normal", "reverse", "strike_slip")
_DEFAULT_DEPTH_KM = 10.0
_RATES = ("a_value", "b_value", "min_magnitude", "max_magnitude")


def _fault(row: dict[str, Any]) -> str | None:
    """What makes no sense in a source, if anything."""
    import shapely

    shape, (a, b, low, high) = row["geometry"], (row.get(name, np.nan) for name in _RATES)
    if shape is None or shape.is_empty:
        return "its geometry is missing or broken"
    if shape.geom_type not in ("Polygon", "MultiPolygon", "Point"):
        return f"it is a {shape.geom_type}, and only areas and points are supported"
    if not shape.is_valid:
        return f"its outline crosses itself or is degenerate ({shapely.is_valid_reason(shape)})"
    west, south, east, north = shape.bounds
    if max(-west, east) > 180 or max(-south, north) > 90 or east - west > 180:
        return "its coordinates are not longitudes and latitudes on one side of the date line"
    for weights in (row["depth_weights"], [row[f"p_{name}"] for name in _MECHANISMS]):
        if not abs(sum(weights) - 1) <= 1e-3 or min(weights) < 0:
            return "the probabilities of its depths or nodal planes are negative or do not sum to 1"
    if not all(0 <= depth <= 700 for depth in row["depths_km"]):
        return f"its depths are {some(row['depths_km'])}, outside 0 to 700 km"
    if low > high or (low == high and "rates" not in row) or not (np.isnan(high) or 0 < high <= 10):
        return f"its magnitudes run from {low:g} to {high:g}"
    if "rates" in row:
        total = sum(row["rates"]) if min(row["rates"], default=-1) >= 0 else np.nan
    elif np.isnan([a, b]).all():
        return None  # a zone that awaits `rates`
    elif np.isnan([a, b, low, high]).any():
        return f"it needs all of {some(_RATES)}, or neither a_value nor b_value"
    elif not 0.2 <= b <= 3:
        return f"its b_value is {b:g}, outside 0.2 to 3"
    else:
        total = 10 ** min(a - b * low, 99)
    # The whole Earth has about 10^(8.2 - m) earthquakes a year above magnitude m.
    return (
        None
        if 1e-12 < total < 10 ** (8.2 - low)
        else f"its rates make no sense ({total:g} a year above magnitude {low:g})"
    )


def _batch(file: str, format: str, rows: list[dict[str, Any]], doubts: list[str], is_synthetic: bool = False) -> Batch:
    seen = set()
    for row in rows:
        if fault := "another source has this id" if row["source_id"] in seen else _fault(row):
            raise InputFileError(f"{file}, source {row['source_id']}: {fault}. Correct it; no source is ever skipped.")
        seen.add(row["source_id"])
    table = pd.DataFrame(
        [{"magnitudes": None, "rates": None} | row | {"geometry": row["geometry"].wkt} for row in rows]
    )
    findings = pd.DataFrame({"line": None, "outcome": "doubtful", "reason": doubts})
    return Batch(file, format, [("sources", table)], len(rows), findings, is_synthetic)


def from_features(features: Features) -> Batch:
    table = features.table
    names = [code or str(number) for code, number in zip(table.codes(("source_id", "id")), table.lines, strict=True)]
    rates = {name: table.numbers(name) for name in _RATES}
    depths = np.nan_to_num(table.numbers("depth_km", 0, 700), nan=_DEFAULT_DEPTH_KM)
    mechanisms = table.choice("mechanism", vocabulary.MECHANISMS, "normal, reverse or strike_slip")
    texts = {"source_name": table.text(("source_name", "name")), "tectonic_region": table.text("tectonic_region")}
    table.refuse_rejections()
    # A property of another name would silently give way to a default.
    hints = {"depth_km": "dep|prof", "mechanism": "mec|rake|fault|style|sof", "a_value": "^[ab](_?val.*|_?gr)?$"}
    hints |= {"min_magnitude": "m.*min|min.*m", "max_magnitude": "m.*max|max.*m"}
    if like := "|".join(hint for name, hint in hints.items() if not table.has(name)):
        table.doubt_unread((*_RATES, "depth_km", "mechanism"), like)
    rows = [
        {"source_id": names[i], "geometry": features.shapes[i], "depths_km": [depths[i]], "depth_weights": [1.0]}
        | {name: values[i] for name, values in (rates | texts).items()}
        | {f"p_{name}": float(mechanisms[i] == name) if mechanisms[i] else 1 / 3 for name in _MECHANISMS}
        for i in range(len(table))
    ]
    return _batch(table.file, "GeoJSON sources", rows, list(table.findings().reason), places.is_synthetic(table))


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise ValueError(f'"{text[:40]}" is not a number such as 4.5')
    return value


def _numbers(element: Any, tag: str) -> list[float]:
    return [_number(word) for word in element.find(f".//{{*}}{tag}").text.split()]


def _tag(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def _distribution(element: Any) -> dict[str, Any]:
    distributions = [child for child in element if _tag(child).endswith("MFD")]
    if len(distributions) != 1:
        raise ValueError(f"it has {len(distributions)} magnitude distributions and needs one")
    found = distributions[0]
    if _tag(found) == "truncGutenbergRichterMFD":
        return {
            ours: _number(found.attrib[theirs])
            for ours, theirs in zip(_RATES, ("aValue", "bValue", "minMag", "maxMag"), strict=True)
        }
    if _tag(found) not in ("incrementalMFD", "arbitraryMFD"):
        raise ValueError(f"{_tag(found)} is not supported")
    rates = _numbers(found, "occurRates")
    if _tag(found) == "arbitraryMFD":
        magnitudes = _numbers(found, "magnitudes")
    else:
        if (width := _number(found.attrib["binWidth"])) <= 0:
            raise ValueError(f"binWidth is {width:g}")
        magnitudes = list(_number(found.attrib["minMag"]) + width * np.arange(len(rates)))
    if len(magnitudes) != len(rates):
        raise ValueError("magnitudes and rates differ in number")
    return {
        "magnitudes": magnitudes,
        "rates": rates,
        "min_magnitude": min(magnitudes),
        "max_magnitude": max(magnitudes),
    }


def _nrml_source(element: Any) -> dict[str, Any]:
    import shapely

    is_point = _tag(element) == "pointSource"
    coordinates = _numbers(element, "pos" if is_point else "posList")
    if len(coordinates) % 2 or (len(coordinates) != 2 if is_point else len(coordinates) < 6):
        raise ValueError(f"its {len(coordinates)} coordinates are not the longitudes and latitudes of a point or area")
    if element.find(".//{*}interior") is not None:
        raise ValueError("its outline has a hole, which is supported in GeoJSON only")
    shape = shapely.Point(coordinates) if is_point else shapely.Polygon(np.reshape(coordinates, (-1, 2)))
    planes = [
        (vocabulary.mechanism_of_rake(_number(p.attrib["rake"])), _number(p.attrib["probability"]))
        for p in element.iterfind(".//{*}nodalPlane")
    ]
    depths = element.findall(".//{*}hypoDepth")
    return _distribution(element) | {
        "source_id": element.attrib["id"],
        "source_name": element.get("name"),
        "tectonic_region": element.get("tectonicRegion"),
        "geometry": shape,
        "depths_km": [_number(depth.attrib["depth"]) for depth in depths],
        "depth_weights": [_number(depth.attrib["probability"]) for depth in depths],
        **{f"p_{name}": round(sum(p for kind, p in planes if kind == name), 9) for name in _MECHANISMS},
    }


def read_nrml(source: InputFile, _: ReadOptions) -> Batch | None:
    if "<nrml" not in decode(source.data[:4000]):
        return None
    text = decode(source.data).lstrip()
    try:
        if "<!ENTITY" in text:
            raise ElementTree.ParseError("entities are not allowed")
        models = ElementTree.fromstring(text).findall("{*}sourceModel")
    except ElementTree.ParseError as error:
        raise InputFileError(f"{source.file} is broken XML: {error}. Export it again.") from None
    if not models:
        return None
    elements = []
    for child in chain(*models):
        if _tag(child) != "sourceGroup":
            elements.append(child)
            continue
        if (
            "mutex" in child.attrib.values()
            or child.get("cluster") == "true"
            or child.get("grp_probability", "1") not in ("1", "1.0")
        ):
            raise InputFileError(
                f"{source.file}: source group {child.get('name')} is not independent, which is not supported."
            )
        for element in child:
            element.attrib.setdefault("tectonicRegion", child.get("tectonicRegion", ""))
            elements.append(element)
    if other := [f"{_tag(e)} {e.get('id')}" for e in elements if _tag(e) not in ("areaSource", "pointSource")]:
        raise InputFileError(
            f"{source.file} holds {some(other)}. Only areaSource and pointSource are supported, and no source is ever "
            "skipped: convert it, or remove it if it cannot affect your sites."
        )
    rows = []
    for element in elements:
        try:
            rows.append(_nrml_source(element))
        except (ValueError, KeyError, AttributeError) as error:
            cause = error if isinstance(error, ValueError) else "a required element or attribute is missing"
            raise InputFileError(f"{source.file}, source {element.get('id')}: {cause}. Correct it.") from None
    if not rows:
        raise InputFileError(f"{source.file} has no sources. Check the export.")
    scalings = {(element.findtext("{*}magScaleRel") or "WC1994").strip() for element in elements} - {"WC1994"}
    doubts = [
        f"magScaleRel {name} is not used; finite ruptures follow Wells and Coppersmith" for name in sorted(scalings)
    ]
    return _batch(source.file, "NRML sources", rows, doubts)


NRML = FileFormat("sources", read_nrml)
