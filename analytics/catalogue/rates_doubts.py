"""Signs that a catalogue does not support the rates fitted to it. Each function gives its note by subject."""

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.catalogue import weichert
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

_USUAL_B = (0.6, 1.5)
_LEAST_COVERED_SHARE = 0.5
# Chance alone passes either of the next two pairs of limits about once in a hundred catalogues, at most.
_LEAST_EXPECTED_IN_FIRST_BIN = 20
_LEAST_SHARE_OF_EXPECTED = 0.5
_LEAST_EVENTS_TO_SEE_A_GAP = 50
_LONGEST_GAP_SHARE = 0.2


def of_coverage(sources: pd.DataFrame, events: pd.DataFrame) -> dict[str, str]:
    """A regional catalogue makes the zones beyond its region look quiet."""
    shapes = shapely.from_wkt(sources.geometry)
    region = shapely.multipoints(events[["longitude", "latitude"]].to_numpy()).convex_hull
    covered_areas = shapely.area(shapely.intersection(shapes, region))
    uncovered = sources.source_id[covered_areas < _LEAST_COVERED_SHARE * shapely.area(shapes)]
    if uncovered.empty:
        return {}
    return {
        "coverage": f"the catalogue's events cover less than half of the zones {some(uncovered)}. "
        "Their rates may be far too low"
    }


def of_b(b: float) -> dict[str, str]:
    lowest, highest = _USUAL_B
    if lowest <= b <= highest:
        return {}
    return {
        "b": f"a regional b of {b:.2f} is unusual. Check `min_magnitude` and store.completeness against the catalogue"
    }


def of_depth(catalogue: str, declustered_to_km: float | None, wanted_km: float) -> dict[str, str]:
    if declustered_to_km is None or declustered_to_km >= wanted_km:
        return {}
    return {
        "depth": f'"{catalogue}" holds events down to {declustered_to_km:g} km only, so deeper ones are not counted'
    }


def of_first_bin(zones: list[weichert.Counts], b: float) -> dict[str, str]:
    """A few small events can hide that a catalogue really starts at a higher magnitude."""
    observed = sum(zone.n_events[0] for zone in zones)
    expected = sum(zone.n_events.sum() * weichert.expected_shares(zone, b)[0] for zone in zones)
    if expected < _LEAST_EXPECTED_IN_FIRST_BIN or observed >= _LEAST_SHARE_OF_EXPECTED * expected:
        return {}
    return {
        "first bin": f"the lowest magnitude bin holds {count(int(observed), 'mainshock')} where the fit expects "
        f"{expected:,.0f}, so the catalogue is not complete there and b is too low. Raise `min_magnitude`"
    }


def of_gaps(event_years: Floats, start_year: float) -> dict[str, str]:
    """One event with a stray date can stretch a catalogue over years that it does not cover.

    The years are sorted, and every magnitude counts as observed from `start_year` to the last of them.
    """
    marks = np.append(start_year, event_years[event_years >= start_year])
    if len(marks) <= _LEAST_EVENTS_TO_SEE_A_GAP:
        return {}
    gaps = np.diff(marks)
    longest = gaps.argmax()
    if gaps[longest] <= _LONGEST_GAP_SHARE * gaps.sum():
        return {}
    return {
        "years": f"the catalogue has no mainshock from {marks[longest]:.1f} to {marks[longest + 1]:.1f}, yet that time "
        "counts as observed, so the rates may be far too low. Check its dates, and store.completeness"
    }
