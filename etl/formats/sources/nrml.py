"""Area and point sources in NRML, the XML of OpenQuake. Tags are matched in any namespace."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from quakehouse.etl.files.documents import parse_xml, tag_of
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common.vocabulary import mechanism_of_rake
from quakehouse.etl.formats.sources.source import MECHANISMS, Recurrence, Source, batch_of_sources
from quakehouse.etl.tables import ReadOptions, decode
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

if TYPE_CHECKING:
    from shapely import Geometry

_SNIFFED_BYTES = 4000
_SUPPORTED = ("areaSource", "pointSource")
_OUR_SCALING = "WC1994"  # Wells and Coppersmith (1994)
_WEIGHT_DECIMALS = 9


class _BadSource(Exception):
    """Why a source cannot be read."""


def _all(element: Element, tag: str) -> list[Element]:
    """At any depth."""
    return element.findall(f".//{{*}}{tag}")


def _attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise _BadSource(f"the attribute {name} of {tag_of(element)} is missing")
    return element.attrib[name]


def _finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise _BadSource(f'"{text[:40]}" is not a number such as 4.5')
    return value


def _number(element: Element, attribute: str) -> float:
    return _finite(_attribute(element, attribute))


def _numbers(element: Element, tag: str) -> list[float]:
    """The content of the first such element within this one."""
    words = element.findtext(f".//{{*}}{tag}", default="").split()
    if not words:
        raise _BadSource(f"the element {tag} is missing or empty")
    return [_finite(word) for word in words]


def _listed_recurrence(distribution: Element) -> Recurrence:
    """An arbitraryMFD lists its magnitudes. An incrementalMFD steps from the centre of its first bin."""
    rates = _numbers(distribution, "occurRates")
    if tag_of(distribution) == "arbitraryMFD":
        magnitudes = _numbers(distribution, "magnitudes")
    else:
        width = _number(distribution, "binWidth")
        if width <= 0:
            raise _BadSource(f"binWidth is {width:g}")
        first = _number(distribution, "minMag")
        magnitudes = [first + width * step for step in range(len(rates))]
    if len(magnitudes) != len(rates):
        raise _BadSource("magnitudes and rates differ in number")
    return Recurrence(magnitudes=magnitudes, rates=rates, min_magnitude=min(magnitudes), max_magnitude=max(magnitudes))


def _recurrence(source: Element) -> Recurrence:
    distributions = [child for child in source if tag_of(child).endswith("MFD")]
    if len(distributions) != 1:
        raise _BadSource(f"it has {len(distributions)} magnitude distributions and needs one")
    (distribution,) = distributions
    if tag_of(distribution) in ("incrementalMFD", "arbitraryMFD"):
        return _listed_recurrence(distribution)
    if tag_of(distribution) != "truncGutenbergRichterMFD":
        raise _BadSource(f"{tag_of(distribution)} is not supported")
    return Recurrence(
        a_value=_number(distribution, "aValue"),
        b_value=_number(distribution, "bValue"),
        min_magnitude=_number(distribution, "minMag"),
        max_magnitude=_number(distribution, "maxMag"),
    )


def _geometry(source: Element) -> "Geometry":
    import shapely

    is_point = tag_of(source) == "pointSource"
    coordinates = _numbers(source, "pos" if is_point else "posList")
    n_corners, n_left_over = divmod(len(coordinates), 2)
    has_enough_corners = n_corners == 1 if is_point else n_corners >= 3
    if n_left_over or not has_enough_corners:
        raise _BadSource(f"its {len(coordinates)} coordinates are not the longitudes and latitudes of a point or area")
    if _all(source, "interior"):
        raise _BadSource("its outline has a hole, which is supported in GeoJSON only")
    return shapely.Point(coordinates) if is_point else shapely.Polygon(np.reshape(coordinates, (-1, 2)))


def _mechanism_weights(source: Element) -> dict[str, float]:
    """Of a nodal plane only the rake counts, which gives its mechanism."""
    weights = dict.fromkeys(MECHANISMS, 0.0)
    for plane in _all(source, "nodalPlane"):
        weights[mechanism_of_rake(_number(plane, "rake"))] += _number(plane, "probability")
    return {mechanism: round(weight, _WEIGHT_DECIMALS) for mechanism, weight in weights.items()}


def _source(file: str, element: Element) -> Source:
    depths = _all(element, "hypoDepth")
    try:
        return Source(
            source_id=_attribute(element, "id"),
            name=element.get("name"),
            tectonic_region=element.get("tectonicRegion"),
            geometry=_geometry(element),
            mechanism_weights=_mechanism_weights(element),
            recurrence=_recurrence(element),
            depths_km=[_number(depth, "depth") for depth in depths],
            depth_weights=[_number(depth, "probability") for depth in depths],
        )
    except _BadSource as fault:
        raise InputFileError(f"{file}, source {element.get('id')}: {fault}. Correct it.") from None


def _is_independent(group: Element) -> bool:
    """Whether the rates of the group's sources simply add up."""
    is_exclusive = "mutex" in group.attrib.values()
    is_cluster = group.get("cluster") == "true"
    is_certain = group.get("grp_probability", "1") in ("1", "1.0")
    return is_certain and not is_exclusive and not is_cluster


def _source_elements(file: str, model: Element) -> Iterator[Element]:
    """The sources of a model, in groups or not. One in a group takes its tectonic region, unless it has its own."""
    for child in model:
        if tag_of(child) != "sourceGroup":
            yield child
            continue
        if not _is_independent(child):
            raise InputFileError(
                f"{file}: source group {child.get('name')} is not independent, which is not supported. "
                "Remove it if it cannot affect your sites."
            )
        for element in child:
            element.attrib.setdefault("tectonicRegion", child.get("tectonicRegion", ""))
            yield element


def _refuse_unsupported(file: str, elements: list[Element]) -> None:
    others = [f"{tag_of(element)} {element.get('id')}" for element in elements if tag_of(element) not in _SUPPORTED]
    if others:
        raise InputFileError(
            f"{file} holds {some(others)}. Only areaSource and pointSource are supported, and no source is ever "
            "skipped: convert it, or remove it if it cannot affect your sites."
        )


def _doubts(elements: list[Element]) -> list[str]:
    scalings = {(element.findtext("{*}magScaleRel") or _OUR_SCALING).strip() for element in elements}
    others = sorted(scalings - {_OUR_SCALING})
    return [f"magScaleRel {name} is not used; finite ruptures follow Wells and Coppersmith" for name in others]


def read(file: InputFile, _: ReadOptions) -> Batch | None:
    if "<nrml" not in decode(file.data[:_SNIFFED_BYTES]):
        return None
    models = parse_xml(file.file, decode(file.data)).findall("{*}sourceModel")
    if not models:  # such as a logic tree
        return None
    elements = [element for model in models for element in _source_elements(file.file, model)]
    if not elements:
        raise InputFileError(f"{file.file} has no sources. Check the export.")
    _refuse_unsupported(file.file, elements)
    sources = [_source(file.file, element) for element in elements]
    return batch_of_sources(file.file, "NRML sources", sources, _doubts(elements))


FORMAT = FileFormat(kind="sources", read=read)
