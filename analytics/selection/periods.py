"""The periods at which a suite can be checked, and the spectra of waveforms between the stored ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from quakehouse.schema.database.tables import Connection, column, frame
from quakehouse.schema.units import Floats
from quakehouse.schema.waveforms import each_accelerogram

_DECIMALS = 6
_FINE_PER_DECADE = 50
_SHORTEST_FINE_S = 0.02


def checked_periods(con: Connection, low_s: float, high_s: float, more_s: Iterable[float] = ()) -> Floats:
    """The range's ends, and within it the periods that any record has, and some more."""
    query = """select distinct ordinate from store.motion_claims where measure = 'sa'
               union select distinct ordinate from store.measured_motions where measure = 'sa'"""
    periods_s = np.unique(np.round([low_s, high_s, *more_s, *column(con, query)], _DECIMALS))
    return periods_s[(periods_s >= round(low_s, _DECIMALS)) & (periods_s <= round(high_s, _DECIMALS))]


def fine_periods(low_s: float, high_s: float) -> Floats:
    low_s = min(max(low_s, _SHORTEST_FINE_S), high_s)
    return np.geomspace(low_s, high_s, int(np.log10(high_s / low_s) * _FINE_PER_DECADE) + 2)[1:-1].round(4)


def between_periods(periods_s: Floats, known_s: Floats, known_g: Floats) -> Floats:
    """A spectrum in log-log. From PGA to its first period it is a straight line."""
    is_positive = known_s > 0
    in_log = np.interp(np.log(np.maximum(periods_s, 1e-9)), np.log(known_s[is_positive]), np.log(known_g[is_positive]))
    return np.where(periods_s < known_s[is_positive][0], np.interp(periods_s, known_s, known_g), np.exp(in_log))


def waveform_details(con: Connection, record_ids: list[str], periods_s: Floats) -> dict[tuple[str, str], Floats]:
    """By record and component, the waveform's spectrum over its interpolation between the record's stored periods.

    Those factors are 1 at the stored periods, so a flatfile's values stay as they are.
    """
    from quakehouse.analytics.signals import response

    query = """select distinct record_id, ordinate from store.motions
               where measure = 'sa' and list_contains(?, record_id) and ordinate > 0 order by all"""
    stored = frame(con, query, record_ids) if record_ids else pd.DataFrame(columns=["record_id", "ordinate"])
    details = {}
    for record_id, record in each_accelerogram(con, record_ids):
        own_s = stored.ordinate[stored.record_id == record_id].to_numpy()
        all_s, pair_g = np.concatenate([periods_s, own_s]), record.horizontals
        spectra = {} if pair_g is None else response.rotated_spectra(pair_g, record.step_s, all_s)
        if "vertical" in record.components:
            spectra["vertical"] = response.response_spectrum(record.components["vertical"], record.step_s, all_s)
        for component, spectrum in spectra.items():
            exact_g, at_own_g = np.split(spectrum, [len(periods_s)])
            factors = exact_g / between_periods(periods_s, own_s, at_own_g)
            details[record_id, component] = np.where(periods_s < own_s[0], 1, factors)
    return details
