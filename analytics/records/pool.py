"""The records that a suite may be drawn from, and the count of those that each limit removed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.lookup import BIN_EDGES, TO_RUPTURE
from quakehouse.analytics.records.reading import read_horizontal, read_records, read_spectra, usable
from quakehouse.analytics.records.screening import Sieve, excluded_keys
from quakehouse.analytics.selection.kinds import PoolParameters
from quakehouse.schema.database.aliases import key_of
from quakehouse.schema.database.tables import Connection, column
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Bools, Floats, Ints
from quakehouse.schema.waveforms import each_accelerogram

_KEPT = ["record_id", "component", "event_id", "station_id", "magnitude", "distance_km", "vs30_m_s", "mechanism"]
_FOR_CHOOSING = ["rupture_distance_km"]
_WEAKEST_PULSE_G = 0.05  # a lower PGA goes with no velocity that counts as a pulse


@dataclass(frozen=True)
class Pool:
    records: pd.DataFrame
    periods_s: Floats
    spectra: Floats  # records x periods, in g
    left_out: pd.DataFrame  # subject, reason
    is_synthetic: bool

    def tally(self, **more: int) -> str:
        removed = self.left_out.reason.value_counts().to_dict() | {reason: n for reason, n in more.items() if n}
        counts = "; ".join(f"{n:,} because {reason}" for reason, n in removed.items()) or "none"
        return f"Of {count(len(self.records) + len(self.left_out), 'record')}, the limits removed {counts}"

    def without(self, is_dropped: Bools, reason: str) -> "Pool":
        dropped = pd.DataFrame({"subject": self.records.record_id[is_dropped], "reason": reason})
        return replace(
            self,
            records=self.records[~is_dropped].reset_index(drop=True),
            spectra=self.spectra[~is_dropped],
            left_out=pd.concat([self.left_out, dropped]),
        )

    def candidate_rows(self, rows: Ints, scales: Floats, misfits_ln: Floats) -> pd.DataFrame:
        """Rows of store.suite_candidates."""
        return self.records.iloc[rows][["record_id", "magnitude", "distance_km"]].assign(
            scale_factor=scales, misfit_ln=misfits_ln
        )

    def rows(self, chosen: Ints, scales: Floats) -> pd.DataFrame:
        """Rows of store.suite_records."""
        return self.records.iloc[chosen][_KEPT].assign(
            position=np.arange(len(chosen)) + 1,
            scale_factor=scales,
            periods_s=[self.periods_s] * len(chosen),
            scaled_g=list(self.spectra[chosen] * scales[:, None]),
        )


def _spectra(con: Connection, records: pd.DataFrame, component: str, periods_s: Floats) -> tuple[Floats, np.ndarray]:
    """`larger` is the horizontal with the larger PGA, which is one real accelerogram, where a record has both."""
    if component in ("h1", "h2"):
        return read_spectra(con, records, "sa", component, periods_s), np.full(len(records), component, dtype=object)
    found = read_horizontal(con, records, "sa", "rotd50" if component == "larger" else component, periods_s)
    values, components = found.values, found.components
    if component == "larger":
        h1, h2 = (read_spectra(con, records, "sa", name, periods_s) for name in ("h1", "h2"))
        for name, own, is_larger in (("h1", h1, h1[:, 0] >= h2[:, 0]), ("h2", h2, h2[:, 0] > h1[:, 0])):
            rows = is_larger & ~np.isnan(own).any(axis=1)
            values[rows], components[rows] = own[rows], name
    return values, components


def _pulses(con: Connection, records: pd.DataFrame) -> set[str]:
    """The ids of those that a flatfile flags, or whose waveform shows a pulse."""
    from quakehouse.analytics.signals.pulses import has_pulse

    found = set(column(con, "select record_id from store.records where is_pulse"))
    sampled = column(con, "select record_id from store.sampled_records")
    strong = list(records.record_id[records.record_id.isin(sampled) & ~(records.pga_g < _WEAKEST_PULSE_G)])
    for record_id, record in each_accelerogram(con, strong):
        if record.horizontals is not None and has_pulse(record.horizontals, record.step_s):
            found.add(record_id)
    return found


def kept_rows(con: Connection, pool: Pool, given: tuple[str, ...]) -> list[int]:
    """The rows of the records that a suite must keep."""
    rows = pd.Series(pool.records.index, pool.records.record_id)
    keys = list(dict.fromkeys(key_of(con, "record", name) for name in given))
    for key in keys:
        if key not in rows:
            reasons = pool.left_out.reason[pool.left_out.subject == key]
            cause = f"is left out because {reasons.iloc[0]}" if len(reasons) else "the archive lacks"
            raise ParameterError(f"`keep` names {key}, which {cause}.", parameter="keep")
    return [int(rows[key]) for key in keys]


def read_pool(con: Connection, limits: PoolParameters, component: str, periods_s: Floats) -> Pool:
    records = read_records(con)
    if records.empty:
        raise StudyError("The warehouse has no records to choose from. Load a flatfile first.")
    excluded = excluded_keys(con, "record", limits.exclude_records, records.record_id)
    excluded_events = excluded_keys(con, "event", limits.exclude_events, records.event_id)
    values, records["component"] = _spectra(con, records, limits.component or component, np.append(0.0, periods_s))
    records["pga_g"], spectra = values[:, 0], values[:, 1:]
    sieve = Sieve(records)
    sieve.drop_synthetic_beside_real()
    sieve.drop(~records.archive.isin(limits.archives), "it is outside `archives`")
    sieve.drop(records.record_id.isin(excluded), "it is in `exclude_records`")
    sieve.drop(records.event_id.isin(excluded_events), "its event is in `exclude_events`")
    sieve.drop(np.isnan(spectra).any(axis=1), "its spectrum lacks a period")
    if limits.component in ("rotd50", "geometric_mean"):
        sieve.drop(records.component != limits.component, "it lacks that `component`")
    sieve.drop_doubted(con, limits)
    sieve.drop_buried_and_raised()
    if limits.site_class:
        classes = pd.cut(records.vs30_m_s, [0, 180, 360, 800, np.inf], labels=list("dcba"), right=False)
        sieve.drop(~classes.isin(limits.site_class), "its Vs30 is unknown or outside `site_class`")
    elif limits.min_vs30:
        sieve.drop(
            ~(records.vs30_m_s >= limits.min_vs30), f"its Vs30 is unknown or under `min_vs30` {limits.min_vs30:g}"
        )
    for name, key in (("pga", "pga_g"), ("magnitude", "magnitude"), ("distance", "distance_km")):
        if span := getattr(limits, f"{name}_range"):
            sieve.drop(~records[key].between(*span), f"it is outside `{name}_range` {span[0]:g},{span[1]:g}")
    if limits.mechanism:
        sieve.drop(~records.mechanism.isin(limits.mechanism), "it is outside `mechanism`")
    if limits.with_waveforms:
        sieve.drop(
            ~records.record_id.isin(column(con, "select record_id from store.sampled_records")), "it has no waveform"
        )
    sieve.drop(
        ~usable(records, "sa", periods_s, limits.usable_fraction).all(axis=1),
        f"its filters spoil {periods_s.max():g} s",
    )
    if limits.exclude_pulses:
        sieve.drop(
            records.record_id.isin(_pulses(con, records[sieve.kept])), "it is pulse-like, and `exclude_pulses` is given"
        )
    sieve.drop_colocated()
    kept = records[sieve.kept].reset_index(drop=True)
    return Pool(
        kept[_KEPT + _FOR_CHOOSING], periods_s, spectra[sieve.kept], sieve.left_out(), bool(kept.is_synthetic.any())
    )


def in_bins(records: pd.DataFrame, bins: pd.DataFrame) -> Bools:
    """records x magnitude-distance bins. A bin includes its lower edges."""
    m = records.magnitude.to_numpy()[:, None]
    r = np.where(bins.distance_type.isin(TO_RUPTURE), records[["rupture_distance_km"]], records[["distance_km"]])
    low_m, high_m, low_r, high_r = bins[BIN_EDGES].to_numpy().T
    return (m >= low_m) & (m < high_m) & (r >= low_r) & (r < high_r)
