"""The magnitude-frequency distributions of NRML."""

from itertools import accumulate, pairwise
from xml.etree.ElementTree import Element

from quakehouse.etl.files.documents import tag_of
from quakehouse.etl.formats.sources._elements import attribute, number, numbers
from quakehouse.etl.formats.sources._geometry import BadSource
from quakehouse.etl.formats.sources.source import Recurrence

_GUTENBERG_RICHTER, _INCREMENTAL, _ARBITRARY = "truncGutenbergRichterMFD", "incrementalMFD", "arbitraryMFD"


def _listed(magnitudes: list[float], rates: list[float]) -> Recurrence:
    if len(magnitudes) != len(rates) or not rates:
        raise BadSource("magnitudes and rates differ in number")
    return Recurrence(magnitudes=magnitudes, rates=rates, min_magnitude=min(magnitudes), max_magnitude=max(magnitudes))


def _incremental(first_centre: float, width: float, rates: list[float]) -> Recurrence:
    if width <= 0:
        raise BadSource(f"binWidth is {width:g}")
    return _listed([first_centre + width * step for step in range(len(rates))], rates)


def _gutenberg_richter(*values: float) -> Recurrence:
    a_value, b_value, lowest, highest = values
    return Recurrence(a_value=a_value, b_value=b_value, min_magnitude=lowest, max_magnitude=highest)


def _of_points(distribution: Element, n_points: int) -> list[Recurrence]:
    """In a multiMFD each array holds one value for all points, or one for each."""

    def each(tag: str) -> list[float]:
        values = numbers(distribution, tag)
        if len(values) not in (1, n_points):
            raise BadSource(f"{tag} has {len(values)} values for {n_points} points")
        return values * (n_points // len(values))

    def cut(tag: str) -> list[list[float]]:
        values, ends = numbers(distribution, tag), [0, *accumulate(map(round, each("lengths")))]
        if ends[-1] != len(values):
            raise BadSource(f"{tag} has {len(values)} values, and the lengths add up to {ends[-1]}")
        return [values[start:end] for start, end in pairwise(ends)]

    kind = attribute(distribution, "kind")
    if kind == _GUTENBERG_RICHTER:
        return list(map(_gutenberg_richter, *map(each, ("a_val", "b_val", "min_mag", "max_mag"))))
    if kind == _INCREMENTAL:
        return list(map(_incremental, each("min_mag"), each("bin_width"), cut("occurRates")))
    if kind == _ARBITRARY:
        return list(map(_listed, cut("magnitudes"), cut("occurRates")))
    raise BadSource(f"{kind} is not supported")


def recurrences_of(source: Element, n_points: int | None = None) -> list[Recurrence]:
    """One, or one for each point of a multiPointSource."""
    distributions = [child for child in source if tag_of(child).endswith("MFD")]
    if len(distributions) != 1:
        raise BadSource(f"it has {len(distributions)} magnitude distributions and needs one")
    (distribution,) = distributions
    kind = tag_of(distribution)
    if n_points:
        return _of_points(distribution, n_points)
    if kind == _GUTENBERG_RICHTER:
        return [_gutenberg_richter(*(number(distribution, name) for name in ("aValue", "bValue", "minMag", "maxMag")))]
    if kind == _INCREMENTAL:
        first_centre, width = number(distribution, "minMag"), number(distribution, "binWidth")
        return [_incremental(first_centre, width, numbers(distribution, "occurRates"))]
    if kind == _ARBITRARY:
        return [_listed(numbers(distribution, "magnitudes"), numbers(distribution, "occurRates"))]
    raise BadSource(f"{kind} is not supported")
