"""OpenQuake's CSV exports with a row per site: hazard curves, uniform hazard spectra and maps."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, Score, TableFormat
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.hazard.openquake_export import MEASURE, SCORE, Export
from quakehouse.etl.formats.hazard.spectra import spectra_rows
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError

_NUMBER = r"\d+\.?\d*(?:e[-+]?\d+)?"
_CURVE_COLUMN = rf"poe-(?P<level>{_NUMBER})"  # poe-0.1
_SPECTRUM_COLUMN = rf"(?P<probability>{_NUMBER})~(?P<measure>{MEASURE})"  # 0.1~SA(0.2)
_MAP_COLUMN = rf"(?P<measure>{MEASURE})-(?P<probability>{_NUMBER})"  # SA(0.2)-0.1

# Rounding may let a curve rise by this factor and this probability.
_ROUNDING_FACTOR = 1.001
_ROUNDING_PROBABILITY = 1e-9
_LARGEST_G = 30


class _Ordinate(NamedTuple):
    position: int
    measure: str
    return_period_yr: float


def _sites(table: Table, export: Export) -> pd.DataFrame:
    """Named after their positions. `variant` is the quantile or realisation, and None for the mean."""
    table.require("an OpenQuake export", places.LONGITUDE, places.LATITUDE)
    return places.named_sites(table, names=()).assign(variant=export.variant())


def _read_curves(table: Table) -> Batch:
    export = Export(table)
    measure, sites = export.measure(export.text("imt")), _sites(table, export)
    level_by_position = {position: float(name["level"]) for position, name in table.matching(_CURVE_COLUMN)}
    if not level_by_position:
        raise InputFileError(f"{table.file} has no column such as poe-0.1. Load the export with its header intact.")
    table.doubt_unread(level_by_position, like="^poe")

    positions = sorted(level_by_position, key=lambda position: level_by_position[position])
    levels_g = np.array([level_by_position[position] for position in positions])
    probabilities = np.column_stack([table.needed_numbers(position, 0, 1) for position in positions])
    rises = probabilities[:, 1:] > _ROUNDING_FACTOR * probabilities[:, :-1] + _ROUNDING_PROBABILITY
    table.reject(np.asarray(rises.any(axis=1)), "its probabilities rise with the level")
    reject_repeats(table, sites[["site"]], row_hashes(pd.DataFrame(probabilities)), "site")

    rates = export.annual_rates(probabilities)
    has_certain_level = np.asarray(np.isinf(rates).any(axis=1))
    table.doubt_once(has_certain_level, "levels with a probability of 1 have no finite rate, and are left out")
    curves = sites.assign(
        **measure._asdict(),
        levels_g=[levels_g[np.isfinite(curve)] for curve in rates],
        rates=[curve[np.isfinite(curve)] for curve in rates],
    )
    return export.batch("curves", [("hazard_curves", curves[table.good])])


def _ordinates(table: Table, export: Export) -> list[_Ordinate]:
    if columns := [*table.matching(_SPECTRUM_COLUMN), *table.matching(_MAP_COLUMN)]:
        return [
            _Ordinate(position, name["measure"], export.return_period_yr(float(name["probability"])))
            for position, name in columns
        ]
    if columns := table.matching(MEASURE):
        return [_Ordinate(position, name[0], export.named_return_period_yr()) for position, name in columns]
    raise InputFileError(f"{table.file} has no column such as 0.1~PGA or SA(0.2)-0.1. Export PGA or SA.")


def _read_spectra(table: Table) -> Batch:
    """Uniform hazard spectra and maps differ only in the names of their columns."""
    export = Export(table)
    sites = _sites(table, export)
    ordinates = _ordinates(table, export)
    positions = [ordinate.position for ordinate in ordinates]
    table.doubt_unread((places.LONGITUDE, places.LATITUDE, places.SITE, "depth", *positions))
    sa_g = {position: table.needed_numbers(position, 0, _LARGEST_G) for position in positions}
    reject_repeats(table, sites[["site"]], row_hashes(pd.DataFrame(sa_g)), "site")
    spectra = []
    for ordinate in ordinates:
        im, period_s = export.measure(ordinate.measure)
        rows = spectra_rows(sites[table.good], np.array([period_s]), sa_g[ordinate.position][table.good])
        spectra.append(rows.assign(im=im, return_period_yr=ordinate.return_period_yr))
    return export.batch("spectra", [("hazard_spectra", pd.concat(spectra))])


def _counting(squashed_name: str) -> Score:
    """A score for headers with lon and lat, which grows with the columns that fit a pattern."""

    def score(header: set[str]) -> int:
        n_found = sum(1 for name in header if re.fullmatch(squashed_name, name))
        return SCORE + 2 * n_found if n_found and {"lon", "lat"} <= header else 0

    return score


_SQUASHED_CURVE = r"poe\d+(e\d+)?"
_SQUASHED_SPECTRUM = r"0\d+(pga|sa\d+|avgsa\d*)|(pga|avgsa)0\d+"
_SQUASHED_MAP = rf"{_SQUASHED_SPECTRUM}|sa\d+0\d+"

FORMATS = [
    TableFormat(kind="hazard", score=_counting(_SQUASHED_CURVE), read=_read_curves),
    TableFormat(kind="hazard", score=_counting(_SQUASHED_SPECTRUM), read=_read_spectra),
    # Without punctuation, a map's SA(0.2)-0.1 looks like a plain table's SA(0.201).
    TableFormat(kind="hazard", score=_counting(_SQUASHED_MAP), read=_read_spectra, needs_preamble="investigation_time"),
    # A map of one return period has the names of a plain table.
    TableFormat(kind="hazard", score=_counting(r"pga|avgsa\d*|sa\d+"), read=_read_spectra, needs_preamble="OpenQuake"),
]
