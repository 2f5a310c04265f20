"""What the readers of all flatfiles share: motions under plain names, the checks, and the claims."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, batch_of
from quakehouse.etl.formats.common import plausibility
from quakehouse.etl.formats.common.claims import Motions, archive_claims
from quakehouse.etl.tables import Table
from quakehouse.etl.tables.units import factor
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import G_CM_S2, Floats

PRECEDENCE = 1
USABLE_FRACTION = 0.8  # a longest usable period is stored as the high-pass corner that gives it under this rule
UNITS = {"sa": "cm/s2", "fas": "cm/s", "pgv": "cm/s", "pgd": "cm", "cav": "cm/s", "arias": "cm/s", "housner": "cm"}

# SA(0.2), PSA_0.2s or SA(T=0.2000, D=0.050), as `Table.matching` spells them.
_PLAIN_SA = r"p?sa[_(]*(?:t=)?(?P<period>\d+(?:[._]\d+)?)_?s?(?:,_?d=0?\.050*)?\)?"
_LIKE_MOTION = r"(?<!un_)pg[avd]|^p?sa[ _(\d]|rot_?d"
_EVENT_FIELDS = ("origin_time", "latitude", "longitude", "depth_km", "emec_mw", "mw", "ml")


@dataclass(frozen=True, kw_only=True)
class Rows:
    """What a flatfile says, with a row in each frame for each of its own."""

    events: pd.DataFrame
    stations: pd.DataFrame
    records: pd.DataFrame
    motions: Motions


def events_of(**columns: object) -> pd.DataFrame:
    """With an empty column for each that the checks need."""
    return pd.DataFrame(columns).assign(**{name: np.nan for name in _EVENT_FIELDS if name not in columns})


def highpass_of(longest_usable_s: Floats) -> Floats:
    return USABLE_FRACTION / np.where(longest_usable_s > 0, longest_usable_s, np.nan)


def _unit_by_size(table: Table, events: pd.DataFrame, records: pd.DataFrame, motions: Motions) -> str:
    """g or cm/s², whichever suits the magnitudes and distances. They differ by far more than records do."""
    excess = plausibility.usual_excess(events, records, motions)
    if np.isnan(excess):
        raise InputFileError(
            f"{table.file} does not say the unit of its accelerations, and has no magnitudes and distances to tell "
            "it by. Add it to their names, as in PGA (g)."
        )
    unit = "g" if excess < -np.log10(G_CM_S2) / 2 else "cm/s2"
    table.doubt_file(f"the accelerations were taken to be in {unit}, which suits the magnitudes and distances")
    return unit


def plain_motions(
    table: Table, events: pd.DataFrame, records: pd.DataFrame, component: str, unit: str | None = None
) -> Motions:
    """From columns such as PGA, PGV and SA(0.2). `unit` is for accelerations that state none; else their size tells."""
    periods_s = {position: 0.0 for position, _ in table.matching(r"pga(\(\))?")}
    periods_s |= {position: float(name["period"].replace("_", ".")) for position, name in table.matching(_PLAIN_SA)}
    if len(set(periods_s.values())) < len(periods_s):
        raise InputFileError(f"{table.file} has two columns for one period. Remove one.")
    motions = {
        ("sa", component, period_s): np.abs(table.numbers(position, unit=UNITS["sa"]))
        for position, period_s in periods_s.items()
    }
    unstated = [("sa", component, period_s) for position, period_s in periods_s.items() if not table.units[position]]
    if unstated and len(table):
        unit = unit or _unit_by_size(table, events, records, {key: motions[key] for key in unstated})
        motions |= {key: motions[key] * (factor(unit, UNITS["sa"]) or np.nan) for key in unstated}
    for position, name in table.matching(r"(pgv|pgd)(\(\))?"):
        motions[name[1], component, 0.0] = np.abs(table.numbers(position, unit=UNITS[name[1]]))
    return motions


def _positive(table: Table, motions: Motions) -> None:
    """Remove the empty columns. A zero or negative amplitude is a missing one."""
    unusable = np.zeros(len(table), dtype=bool)
    for key, values in list(motions.items()):
        unusable |= (bad := values <= 0)
        values[bad] = np.nan
        if np.isnan(values).all():
            del motions[key]
    table.doubt(unusable, "zero or negative amplitudes were read as missing values")


def _doubt_unread(table: Table, rows: Rows) -> None:
    """A flatfile has many columns of no use here. Name those that seem to hold motions, or what the rows lack."""
    lacking = {
        "mag|^m[wls]?$": rows.events[["emec_mw", "mw", "ml"]],
        "dist|^r_?(epi|jb|rup|hyp)": rows.records.filter(regex="_km$"),
        "vs_?30": rows.stations.filter(like="vs30").select_dtypes("number"),
        "lat|lon": rows.stations[["latitude"]],
    }
    patterns = [pattern for pattern, values in lacking.items() if values.isna().all(axis=None)]
    table.doubt_unread(table.asked_for, like="|".join([_LIKE_MOTION, *patterns]))
    if not rows.motions:
        table.doubt_file("no motion was read from it, so only its events, stations and distances count")


def batch_of_flatfile(table: Table, format: str, rows: Rows) -> Batch:
    """Check the rows of any flatfile, and turn them into claims."""
    events, stations, records = rows.events, rows.stations, rows.records
    _positive(table, rows.motions)
    table.reject(
        (stations.network.isna() & stations.latitude.isna()).to_numpy(),
        "the station has neither a network nor coordinates to tell it by",
    )
    plausibility.check_distances(table, events, stations, records)
    plausibility.check_station_positions(table, stations)
    if "country" in events:
        plausibility.check_italian_positions(table, events, events.country == "IT", "event")
    plausibility.check_units(table, events, records, rows.motions)
    _doubt_unread(table, rows)
    claims = archive_claims(table, events, stations, records, rows.motions, PRECEDENCE)
    return batch_of(table, format, claims, is_synthetic=bool(stations.is_synthetic[table.good].any()))
