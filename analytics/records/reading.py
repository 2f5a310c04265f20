"""Reads records and their spectra from the warehouse, for every analysis that uses the archive."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.schema.database.tables import Connection, frame, quote_text
from quakehouse.schema.units import G_CM_S2, Bools, Floats

_WIDEST_GAP = 2.6  # ratio of two ordinates between which a spectrum is interpolated
_FEW_ORDINATES = 8


def read_records(con: Connection) -> pd.DataFrame:
    """Every record with its event and station, in an order that does not depend on the loads."""
    return frame(
        con,
        """select record_id, event_id, station_id, location, instrument, archive, origin_time, magnitude,
                  mechanism, depth_km, distance_km, rupture_distance_km, repi_km, vs30_m_s, sensor_depth_m,
                  coalesce(hypocentral_km, sqrt(pow(repi_km, 2) + pow(depth_km, 2))) as rhypo_km,
                  coalesce(is_borehole, false) as is_borehole, highpass_hz, lowpass_hz, vertical_highpass_hz,
                  is_synthetic
           from store.record_facts
           order by station, station_latitude, station_longitude, station_id, event_id, location, instrument""",
    )


def _at(have: Floats, values: Floats, wanted: Floats) -> Floats:
    """Rows of complete spectra at other ordinates, linear in log-log. NaN outside them and across wide gaps."""
    out = np.full((len(values), len(wanted)), np.nan, order="F")
    for column, ordinate in enumerate(wanted):
        above = int(np.searchsorted(have, ordinate * (1 - 1e-6)))
        if above < len(have) and have[above] <= ordinate * (1 + 1e-6):
            out[:, column] = values[:, above]
        elif 0 < above < len(have) and have[above] <= _WIDEST_GAP * have[above - 1]:
            share = np.log(ordinate / have[above - 1]) / np.log(have[above] / have[above - 1])
            out[:, column] = values[:, above - 1] ** (1 - share) * values[:, above] ** share
    return out


def _cells(con: Connection, records: pd.DataFrame, series: str) -> dict[str, np.ndarray]:
    """The row, ordinate and value of each stored cell. Where two are for one ordinate, the later is the one in force.

    `series` is the condition on them. This gives what the view store.motions does, but needs no grouping.
    """
    wanted = pd.DataFrame(
        {"record_id": records.record_id.astype("str"), "row": np.arange(len(records), dtype=np.int32)}
    )
    con.register("_wanted_records", wanted)
    cells = con.execute(
        f"""select row, ordinate, value, layer::smallint as layer
            from store.motion_claims join (from store.record_motions join _wanted_records using (record_id)) on claim_id = motion_id
            where {series}
            union all
            select row, ordinate, value, 0::smallint from store.measured_motions join _wanted_records using (record_id)
            where {series}"""
    ).fetchnumpy()
    con.unregister("_wanted_records")
    layers = np.asarray(cells.pop("layer"))
    order = np.argsort(layers, kind="stable") if len(layers) and np.ptp(layers) else slice(None)
    return {name: np.asarray(values)[order] for name, values in cells.items()}


def _spectra_of(cells: dict[str, np.ndarray], n_records: int, ordinates: Floats) -> Floats:
    columns, have = pd.factorize(cells["ordinate"], sort=True)
    table = np.full((n_records, len(have)), np.nan, order="F")
    table[cells["row"], columns] = cells["value"]
    given = ~np.isnan(table)
    if given.all():
        return _at(have, table, ordinates)
    out = np.full((n_records, len(ordinates)), np.nan)
    packed = pd.DataFrame(np.packbits(given, axis=1))
    for rows in packed.groupby(list(packed)).indices.values():  # the records that have the same ordinates
        filled = given[rows[0]]
        out[rows] = _at(have[filled], table[np.ix_(rows, filled)], ordinates)
    return out


def read_spectra(con: Connection, records: pd.DataFrame, domain: str, component: str, ordinates: Floats) -> Floats:
    """One row per record, in g (sa) or cm/s (fas), with NaN where a record has no value."""
    series = f"measure = {quote_text(domain)} and component = {quote_text(component)}"
    out = np.full((len(records), len(ordinates)), np.nan)
    if len(ordinates) <= _FEW_ORDINATES:  # most records have them as they are, and need no neighbours
        exactly = " or ".join(f"ordinate = {float(ordinate)!r}::double" for ordinate in ordinates)
        cells = _cells(con, records, f"{series} and ({exactly})")
        for column, ordinate in enumerate(ordinates):
            is_here = cells["ordinate"] == ordinate
            out[cells["row"][is_here], column] = cells["value"][is_here]
    lacking = np.isnan(out).any(axis=1)
    if lacking.all():
        out = _spectra_of(_cells(con, records, series), len(records), ordinates)
    elif lacking.any():
        out[lacking] = _spectra_of(_cells(con, records[lacking], series), lacking.sum(), ordinates)
    return out / G_CM_S2 if domain == "sa" else out


@dataclass(frozen=True)
class Horizontal:
    """One horizontal measure per record, and the name of the component that each row holds."""

    values: Floats
    components: np.ndarray


def read_horizontal(
    con: Connection, records: pd.DataFrame, domain: str, preferred: str, ordinates: Floats
) -> Horizontal:
    """The preferred component (rotd50, geometric_mean or larger_horizontal), else one of the first two."""
    values = np.full((len(records), len(ordinates)), np.nan)
    components = np.full(len(records), None, dtype=object)
    for component in dict.fromkeys((preferred, "rotd50", "geometric_mean")):
        n_known = (~np.isnan(values)).sum(axis=1)
        has_pga_alone = (n_known == 1) & (ordinates[0] == 0) & ~np.isnan(values[:, 0]) & (len(ordinates) > 1)
        rows = np.flatnonzero((n_known == 0) | has_pga_alone)
        if not len(rows):
            break
        lacking = records.iloc[rows]
        if component == "rotd50":
            found = read_spectra(con, lacking, domain, component, ordinates)
        else:
            h1, h2 = (read_spectra(con, lacking, domain, name, ordinates) for name in ("h1", "h2"))
            found = np.maximum(h1, h2) if component == "larger_horizontal" else np.sqrt(h1 * h2)
        has_more = (~np.isnan(found)).sum(axis=1) > n_known[rows]
        values[rows[has_more]], components[rows[has_more]] = found[has_more], component
    return Horizontal(values, components)


def usable(
    records: pd.DataFrame, domain: str, ordinates: Floats, fraction: float, highpass: str = "highpass_hz"
) -> Bools:
    """Ordinates that the filters left intact: period x high-pass corner <= fraction, the limit included.

    A Fourier ordinate must also lie below the low-pass corner. An unknown corner excludes nothing.
    """
    periods = ordinates if domain == "sa" else 1 / ordinates
    spoilt = np.outer(records[highpass].to_numpy(dtype=float), periods) > fraction + 1e-9
    if domain == "fas":
        spoilt |= ordinates > records.lowpass_hz.to_numpy(dtype=float)[:, None] + 1e-9
    return ~spoilt
