"""The grid of the Italian building code (D.M. 14/01/2008, Annex B): ag, F0 and Tc by node and return period."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.hazard.spectra import NODE, spectra_rows
from quakehouse.etl.tables import Table, squash
from quakehouse.etl.tables.columns import Column
from quakehouse.etl.tables.units import heading
from quakehouse.schema.code_spectra import ntc_on_rock
from quakehouse.schema.errors import InputFileError

_WHAT = "the building code's grid"
_PERIODS_S = np.array([0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4])
_DATED_NAME = re.compile(r"t(?P<years>\d+)(?:ag|f[0o]|tc)")  # T475ag, squashed
_RETURN_PERIOD_IN_TITLE = re.compile(r"\bt_?r ?= ?(\d+)")  # TR = 475
_TENTHS_PER_G = 10
_SCORE_PER_COLUMN = 2

# Read in tenths of g, a file in g has no ag above these at 475 years.
_REFERENCE_YEARS = 475
_TOO_SMALL_AG_G = 0.03
_TOO_SMALL_SCALED_AG_G = 0.035
_AG_GROWTH_EXPONENT = 0.4  # ag grows about as the return period to this power


class _Columns(NamedTuple):
    """Of one return period."""

    ag: Column
    f0: Column
    tc: Column


def _columns_by_own_names(table: Table) -> dict[int, _Columns]:
    """By return period, for names like T475ag."""
    matches = [_DATED_NAME.fullmatch(squash(heading(name).stem)) for name in table.header]
    found = {}
    for years in sorted({int(match["years"]) for match in matches if match}):
        ag, f0, tc = f"t{years}ag", (f"t{years}f0", f"t{years}fo"), f"t{years}tc"
        table.require(_WHAT, ag, f0, tc)
        found[years] = _Columns(ag=ag, f0=f0, tc=tc)
    return found


def _columns_by_title(table: Table) -> dict[int, _Columns]:
    """By return period, for plain ag, F0 and Tc under a row that names the return periods in their order."""

    def positions(*names: str) -> list[int]:
        return [position for position, name in enumerate(table.header) if squash(heading(name).stem) in names]

    return_periods = [int(years) for years in _RETURN_PERIOD_IN_TITLE.findall(table.preamble.lower())]
    ags, f0s, tcs = positions("ag"), positions("f0", "fo"), positions("tc")
    if not len(ags) == len(f0s) == len(tcs) == len(return_periods) == len(set(return_periods)):
        raise InputFileError(
            f"{table.file} does not say the return period of each ag, F0 and Tc. "
            'Name the columns like T475ag, T475F0 and T475Tc, with ag in tenths of g; or give `kind="sites"`.'
        )
    groups = zip(return_periods, ags, f0s, tcs, strict=True)
    return {years: _Columns(ag=ag, f0=f0, tc=tc) for years, ag, f0, tc in groups}


def _check_unit_of_ag(table: Table, nodes: pd.DataFrame) -> None:
    if any(table.units[position] in ("g", "g/10") for position in table.asked_for):
        return
    reference_ag_g = nodes.ag_g[nodes.return_period_yr == _REFERENCE_YEARS]
    if reference_ag_g.max() < _TOO_SMALL_AG_G:
        raise InputFileError(
            f"{table.file}: ag seems to be in g, but this layout has it in tenths of g. Multiply it by 10, or add [g] to its names."
        )
    scaled_ag_g = nodes.ag_g * (_REFERENCE_YEARS / nodes.return_period_yr) ** _AG_GROWTH_EXPONENT
    if reference_ag_g.empty and scaled_ag_g.max() < _TOO_SMALL_SCALED_AG_G:
        table.doubt_once(table.good, "ag was read in tenths of g, and is so small that it may be in g")


def read(table: Table) -> Batch:
    table.require(_WHAT, places.LONGITUDE, places.LATITUDE)
    is_synthetic = places.is_synthetic(table)
    sites = places.named_sites(table, NODE)
    columns_by_years = _columns_by_own_names(table) or _columns_by_title(table)
    grids = [
        sites.assign(
            return_period_yr=float(years),
            ag_g=table.needed_numbers(columns.ag, 0.001, 10, unit="g/10") / _TENTHS_PER_G,
            f0=table.needed_numbers(columns.f0, 2, 3.6),
            tc_s=table.needed_numbers(columns.tc, 0.05, 1),
        )
        for years, columns in columns_by_years.items()
    ]
    reject_repeats(table, sites[["site"]], row_hashes(*grids), "node")
    nodes = pd.concat([grid[table.good] for grid in grids], ignore_index=True)
    _check_unit_of_ag(table, nodes)
    sa_g = ntc_on_rock(nodes.ag_g.to_numpy(), nodes.f0.to_numpy(), nodes.tc_s.to_numpy(), _PERIODS_S)
    spectra = spectra_rows(nodes.drop(columns=["ag_g", "f0", "tc_s"]), _PERIODS_S, sa_g)
    stored = [("code_parameters", nodes), ("hazard_spectra", spectra)]
    return batch_of(table, "building-code grid", stored, is_synthetic=is_synthetic)


def _score(header: set[str]) -> int:
    has_plain_names = {"ag", "tc"} <= header and ("f0" in header or "fo" in header)
    n_columns = 3 if has_plain_names else sum(1 for name in header if _DATED_NAME.fullmatch(name))
    return _SCORE_PER_COLUMN * n_columns


FORMAT = TableFormat(kind="hazard", score=_score, read=read, yields_to="hazard")
