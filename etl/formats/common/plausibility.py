"""Checks for values that are well-formed but cannot be right: swapped coordinates and wrong units."""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.common.claims import Motions
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Bools, Floats, distance_km

_ITALIAN_NETWORKS = ("IT", "IV")


def _in_italy(latitude: pd.Series, longitude: pd.Series) -> Bools:
    return (latitude.between(35, 47.5) & longitude.between(6, 19)).to_numpy()


def check_italian_positions(table: Table, places: pd.DataFrame, is_italian: pd.Series, what: str) -> None:
    """Reject places that are said to be Italian, and are so only with their coordinates exchanged."""
    swapped = is_italian.to_numpy(dtype=bool) & _in_italy(places.longitude, places.latitude)
    table.reject(
        swapped,
        lambda row: (
            f"the {what} is Italian but lies at latitude {places.latitude[row]:g}, longitude "
            f"{places.longitude[row]:g}: the two seem swapped"
        ),
    )


def check_station_positions(table: Table, stations: pd.DataFrame) -> None:
    is_italian = stations.network.isin(_ITALIAN_NETWORKS) | (stations.get("country") == "IT")
    check_italian_positions(table, stations, is_italian, "station")
    table.reject(
        (stations.latitude.isna() != stations.longitude.isna()).to_numpy(),
        "the station has only one of latitude and longitude",
    )


def check_distances(table: Table, events: pd.DataFrame, stations: pd.DataFrame, records: pd.DataFrame) -> None:
    """Compare each stated distance with the one between the coordinates."""
    stated = records.epicentral_km.fillna(records.rjb_km).to_numpy()
    # A Joyner-Boore distance may fall short of the epicentral one by the length of the rupture.
    magnitude = events.mw.fillna(8.0).to_numpy()
    rupture_km = np.where(records.epicentral_km.isna(), 2 * 10 ** (0.59 * magnitude - 2.44), 0)
    event, station = (events.longitude, events.latitude), (stations.longitude, stations.latitude)

    def misfit(a: tuple[pd.Series, pd.Series], b: tuple[pd.Series, pd.Series]) -> Floats:
        return distance_km(*a, *b) - stated

    def fits(gap: Floats) -> Bools:
        slack = 10 + 0.1 * stated
        return (gap > -slack) & (gap < slack + rupture_km)

    as_given, both_swapped = misfit(event, station), misfit(event[::-1], station[::-1])
    known = ~np.isnan(as_given) & table.good
    if known.sum() >= 5 and np.median(np.abs(as_given[known])) > 1 + 5 * np.median(np.abs(both_swapped[known])):
        raise InputFileError(
            f"{table.file}: the stated distances fit only if latitude and longitude are exchanged. "
            "Swap those columns and load it again."
        )
    wrong = known & ~fits(as_given)
    table.reject(wrong & fits(misfit(event, station[::-1])), "the station's latitude and longitude seem swapped")
    table.reject(wrong & fits(misfit(event[::-1], station)), "the event's latitude and longitude seem swapped")

    def said(row: int) -> str:
        return f"the stated distance is {stated[row]:.0f} km, but the coordinates are {as_given[row] + stated[row]:.0f} km apart"

    table.reject(wrong & (np.abs(as_given) > 500), said)
    table.doubt(wrong, said)


def _first_given(motions: Motions, pick: float, n_rows: int) -> Floats:
    values = np.full(n_rows, np.nan)
    for component in ("rotd50", "h1", "h2"):
        values = np.where(np.isnan(values), motions.get(("sa", component, pick), np.nan), values)
    return values


def check_units(table: Table, events: pd.DataFrame, records: pd.DataFrame, motions: Motions) -> None:
    """Catch accelerations in g or m/s² under names that promise cm/s².

    The yardstick is a rounded ITA18 PGA. Real records lie within a factor of 40 below it, and g is 981.
    """
    magnitude = events.emec_mw.fillna(events.mw).fillna(events.ml).to_numpy()
    r = np.hypot(records.rjb_km.fillna(records.epicentral_km).to_numpy(), 7)
    expected = 3.4 + 0.2 * np.minimum(magnitude - 5.5, 0) + (0.29 * (magnitude - 5.3) - 1.4) * np.log10(r) - 0.003 * r
    pga = _first_given(motions, 0.0, len(table))
    shortest = min((ordinate for measure, _, ordinate in motions if measure == "sa" and ordinate > 0), default=np.inf)
    short = _first_given(motions, shortest if shortest <= 0.3 else np.nan, len(table))
    for what, values in (("peak accelerations", pga), ("spectra", short)):
        gap = np.where(table.good, np.log10(values) - expected, np.nan)
        n = np.isfinite(gap).sum()
        if n >= 3 and abs(middle := np.nanmedian(gap)) > (1.5 if n >= 10 else 2.3):
            guess = "g" if middle < -2.5 else "m/s²" if middle < 0 else "a smaller unit"
            raise InputFileError(
                f"{table.file}: the {what} are about {10 ** abs(middle):,.0f} times too {'small' if middle < 0 else 'large'} "
                f"for their magnitudes and distances, as if in {guess}. Convert them to the layout's unit."
            )
        table.reject(gap < -2.3, f"the {what} are over 200 times too small for the magnitude and distance, as if in g")
        table.doubt(gap < -1.7, f"the {what} are over 50 times too small for the magnitude and distance")
        table.doubt(gap > 2.3, f"the {what} are over 200 times too large for the magnitude and distance")
    table.reject(
        np.abs(np.log10(short / pga)) > 1.5,
        lambda row: f"PGA is {pga[row]:g} but the spectrum starts at {short[row]:g}: their units seem to differ",
    )
    table.reject(pga > 10_000, lambda row: f"PGA is {pga[row]:g} cm/s², which is over 10 g")
