"""Checks for values that are well-formed but cannot be right: swapped coordinates and wrong units.

Each frame has a row for each row of the table.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.etl.formats.common.claims import Motions
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Bools, Floats, distance_km

_ITALIAN_NETWORKS = ("IT", "IV")
_ITALY_LATITUDES = (35, 47.5)
_ITALY_LONGITUDES = (6, 19)

# A stated distance may miss that between the coordinates by this much, and by this share of itself.
_SLACK_KM = 10
_SLACK_SHARE = 0.1
_HOPELESS_MISFIT_KM = 500
_ASSUMED_MAGNITUDE = 8.0  # large, so that an event of unknown size is allowed a long rupture
_ROWS_TO_JUDGE_COLUMNS = 5

# Excesses over the rough PGA, as log10 of a ratio. Real records lie within a factor of 40 below it, and g is 981.
_FACTOR_7 = 0.85
_FACTOR_30 = 1.5
_FACTOR_50 = 1.7
_FACTOR_200 = 2.3
_EXCESS_BY_UNIT = {"g": -3.0, "m/s²": -2.0, "percent of g": -1.0, "a smaller unit": 1.0}
_FEW_ROWS = 3  # the median of fewer says nothing about a file's unit
_MANY_ROWS = 10
_LONGEST_PERIOD_LIKE_PGA_S = 0.3
_LARGEST_PGA_CM_S2 = 10_000


def check_italian_positions(table: Table, places: pd.DataFrame, is_italian: pd.Series, what: str) -> None:
    """Reject places that are said to be Italian, and are so only with their coordinates exchanged."""
    fits_swapped = places.longitude.between(*_ITALY_LATITUDES) & places.latitude.between(*_ITALY_LONGITUDES)
    table.reject(
        is_italian.to_numpy(dtype=bool) & fits_swapped.to_numpy(),
        lambda row: (
            f"the {what} is Italian but lies at latitude {places.latitude[row]:g}, longitude "
            f"{places.longitude[row]:g}: the two seem swapped"
        ),
    )


def check_station_positions(table: Table, stations: pd.DataFrame) -> None:
    is_italian = stations.network.isin(_ITALIAN_NETWORKS) | (stations.get("country") == "IT")
    check_italian_positions(table, stations, is_italian, "station")
    has_only_one = stations.latitude.isna() != stations.longitude.isna()
    table.reject(has_only_one.to_numpy(), "the station has only one of latitude and longitude")


@dataclass(frozen=True)
class _Positions:
    longitude: pd.Series
    latitude: pd.Series

    @property
    def swapped(self) -> "_Positions":
        return _Positions(longitude=self.latitude, latitude=self.longitude)

    def km_to(self, other: "_Positions") -> Floats:
        return distance_km(self.longitude, self.latitude, other.longitude, other.latitude)


def _rupture_allowance_km(events: pd.DataFrame, records: pd.DataFrame) -> Floats:
    """How far a Joyner-Boore distance, where it stands in for the epicentral one, may fall short of that.

    It is twice the subsurface rupture length of Wells and Coppersmith (1994), for all mechanisms.
    """
    magnitude = events.mw.fillna(_ASSUMED_MAGNITUDE).to_numpy()
    length_km = 10 ** (0.59 * magnitude - 2.44)
    return np.where(records.epicentral_km.isna(), 2 * length_km, 0)


def _refuse_swapped_columns(table: Table, misfit_km: Floats, misfit_if_swapped_km: Floats) -> None:
    """With both pairs of columns exchanged, distances change too little for any one row to show it."""
    if len(misfit_km) < _ROWS_TO_JUDGE_COLUMNS:
        return
    usual_km = np.median(np.abs(misfit_km))
    usual_if_swapped_km = np.median(np.abs(misfit_if_swapped_km))
    if usual_km > 1 + 5 * usual_if_swapped_km:  # the added kilometre covers rounding
        raise InputFileError(
            f"{table.file}: the stated distances fit only if latitude and longitude are exchanged. "
            "Swap those columns and load it again."
        )


def check_distances(table: Table, events: pd.DataFrame, stations: pd.DataFrame, records: pd.DataFrame) -> None:
    """Compare each stated distance with the one between the coordinates."""
    event = _Positions(longitude=events.longitude, latitude=events.latitude)
    station = _Positions(longitude=stations.longitude, latitude=stations.latitude)
    stated_km = records.epicentral_km.fillna(records.rjb_km).to_numpy()
    slack_km = _SLACK_KM + _SLACK_SHARE * stated_km
    rupture_km = _rupture_allowance_km(events, records)

    def fits(km: Floats) -> Bools:
        return (km > stated_km - slack_km) & (km < stated_km + slack_km + rupture_km)

    apart_km = event.km_to(station)
    misfit_km = apart_km - stated_km
    misfit_if_swapped_km = event.swapped.km_to(station.swapped) - stated_km
    is_known = ~np.isnan(misfit_km) & table.good
    _refuse_swapped_columns(table, misfit_km[is_known], misfit_if_swapped_km[is_known])

    is_wrong = is_known & ~fits(apart_km)
    table.reject(is_wrong & fits(event.km_to(station.swapped)), "the station's latitude and longitude seem swapped")
    table.reject(is_wrong & fits(event.swapped.km_to(station)), "the event's latitude and longitude seem swapped")

    def reason(row: int) -> str:
        return f"the stated distance is {stated_km[row]:.0f} km, but the coordinates are {apart_km[row]:.0f} km apart"

    table.reject(is_wrong & (np.abs(misfit_km) > _HOPELESS_MISFIT_KM), reason)
    table.doubt(is_wrong, reason)


def rough_log10_pga(magnitude: Floats, distance_km: Floats) -> Floats:
    """PGA in cm/s² on rock: the ITA18 model of Lanzano et al. (2019) with rounded coefficients."""
    r_km = np.hypot(distance_km, 7)
    size = 3.4 + 0.2 * np.minimum(magnitude - 5.5, 0)
    spreading = (0.29 * (magnitude - 5.3) - 1.4) * np.log10(r_km)
    return size + spreading - 0.003 * r_km


def _expected_log10_pga(events: pd.DataFrame, records: pd.DataFrame) -> Floats:
    magnitude = events.emec_mw.fillna(events.mw).fillna(events.ml)
    stated_km = records.rjb_km.fillna(records.epicentral_km).fillna(records.rrup_km).fillna(records.hypocentral_km)
    return rough_log10_pga(magnitude.to_numpy(dtype=float), stated_km.to_numpy())


def likely_unit(excess_log10: float) -> str:
    """The unit in which values would be this far from those in cm/s²."""
    return min(_EXCESS_BY_UNIT, key=lambda unit: abs(_EXCESS_BY_UNIT[unit] - excess_log10))


def usual_excess(events: pd.DataFrame, records: pd.DataFrame, motions: Motions) -> float:
    """log10 of the accelerations of shortest period over the rough PGA, in the median. NaN if that is unknown."""
    with np.errstate(divide="ignore"):
        excess = np.log10(motions[min(motions, key=lambda key: key[2])]) - _expected_log10_pga(events, records)
    return float(pd.Series(excess[np.isfinite(excess)]).median())


def _horizontal_sa(motions: Motions, period_s: float, n_rows: int) -> Floats:
    """Each row's RotD50, or else one of its components."""
    values = np.full(n_rows, np.nan)
    for component in ("rotd50", "h1", "h2", "vertical"):
        values = np.where(np.isnan(values), motions.get(("sa", component, period_s), np.nan), values)
    return values


def _start_of_spectra(motions: Motions, n_rows: int) -> Floats:
    """SA at the shortest period, if that is short enough to be of the size of PGA. Else NaN."""
    periods_s = [
        period_s for measure, _, period_s in motions if measure == "sa" and 0 < period_s <= _LONGEST_PERIOD_LIKE_PGA_S
    ]
    if not periods_s:
        return np.full(n_rows, np.nan)
    return _horizontal_sa(motions, min(periods_s), n_rows)


def _refuse_wrong_unit(table: Table, what: str, excess: Floats) -> None:
    n_rows = np.isfinite(excess).sum()
    if n_rows < _FEW_ROWS:
        return
    usual = float(np.nanmedian(excess))
    limit = _FACTOR_30 if n_rows >= _MANY_ROWS else _FACTOR_200
    size = f"about {10 ** abs(usual):,.0f} times too {'large' if usual > 0 else 'small'}"
    finding = f"the {what} are {size} for their magnitudes and distances, as if in {likely_unit(usual)}"
    if abs(usual) > limit:
        raise InputFileError(f"{table.file}: {finding}. Convert them, or add the unit to their names, as in [g].")
    if abs(usual) > _FACTOR_7 and n_rows >= _ROWS_TO_JUDGE_COLUMNS:
        table.doubt_file(f"{finding}. Check their unit")


def _check_sizes(table: Table, what: str, values: Floats, expected_log10: Floats) -> None:
    excess = np.where(table.good, np.log10(values) - expected_log10, np.nan)
    _refuse_wrong_unit(table, what, excess)
    yardstick = "for the magnitude and distance"
    table.reject(excess < -_FACTOR_200, f"the {what} are over 200 times too small {yardstick}, as if in g")
    table.doubt(excess < -_FACTOR_50, f"the {what} are over 50 times too small {yardstick}")
    table.doubt(excess > _FACTOR_200, f"the {what} are over 200 times too large {yardstick}")


def check_units(table: Table, events: pd.DataFrame, records: pd.DataFrame, motions: Motions) -> None:
    """Catch accelerations in g or m/s² under names that promise cm/s²."""
    expected_log10 = _expected_log10_pga(events, records)
    pga = _horizontal_sa(motions, 0.0, len(table))
    first_sa = _start_of_spectra(motions, len(table))
    _check_sizes(table, "peak accelerations", pga, expected_log10)
    _check_sizes(table, "spectra", first_sa, expected_log10)
    table.reject(
        np.abs(np.log10(first_sa / pga)) > _FACTOR_30,
        lambda row: f"PGA is {pga[row]:g} but the spectrum starts at {first_sa[row]:g}: their units seem to differ",
    )
    table.reject(pga > _LARGEST_PGA_CM_S2, lambda row: f"PGA is {pga[row]:g} cm/s², which is over 10 g")
