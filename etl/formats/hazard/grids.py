"""Spectra on a grid: the Italian building code's table, and plain tables with a column or a row per period."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table, squash
from quakehouse.etl.tables.text import fold
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_CODE_PERIODS = np.array([0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4])
_NODE = (*places.SITE, "id")
_PERIOD_COLUMN = (
    r"(?:pga|(?:p?sa)?[_(=]*t?[_(=]*(\d+(?:[._,]\d+)?(?:e[-+]\d+)?)_?(?:s|sec)?\)?)"
    r"(?:_?[(\[]?g[)\]]?)?"
)
_OTHER_UNIT = r"[(\[]?(?:[cm]?m ?/ ?s.*|gal|% ?g|mg|g ?/ ?10)[)\]]?"
_CODE_PARTS = {"ag": (0.001, 10), "f[0o]": (2, 3.6), "tc": (0.05, 1)}
_LARGEST_G = 15.0


def code_spectrum(ag_g: Floats, f0: Floats, tc_s: Floats, periods_s: Floats) -> Floats:
    """The elastic spectrum on soil A of D.M. 14/01/2008, 3.2.3.2.1: a row per node."""
    ag, f0, tc = ag_g[:, None], f0[:, None], tc_s[:, None]
    t = np.maximum(periods_s, 1e-12)
    falling = ag * f0 * np.minimum(tc / t, 1) * np.minimum((4 * ag + 1.6) / t, 1)
    return np.where(t < tc / 3, ag * (1 + (f0 - 1) * periods_s / (tc / 3)), falling)


def spectra_rows(sites: pd.DataFrame, periods_s: Floats, values: Floats) -> pd.DataFrame:
    """From a row per site and a column per period, to rows of store.hazard_spectra."""
    rows = sites.loc[sites.index.repeat(len(periods_s))].assign(
        im="sa", period_s=np.tile(periods_s, len(sites)), sa_g=values.ravel()
    )
    return rows[rows.sa_g.notna()]


def _code_columns(table: Table) -> dict[int, list[int]]:
    """The positions of ag, F0 and Tc by return period, which stands in their names or in the row above."""
    found: dict[int, list[int]] = {}
    names = [squash(name) for name in table.header]
    for years in sorted({int(match[1]) for name in names if (match := re.fullmatch(r"t(\d+)(?:ag|f[0o]|tc)", name))}):
        columns = [(f"t{years}ag",), (f"t{years}f0", f"t{years}fo"), (f"t{years}tc",)]
        table.require("the building code's grid", *columns)
        found[years] = [position for column in columns if (position := table.find(column)) is not None]
    if found:
        return found
    above = [int(years) for years in re.findall(r"\bt_?r ?= ?(\d+)", table.preamble.lower())]
    parts = [[i for i, name in enumerate(names) if re.fullmatch(part, name)] for part in _CODE_PARTS]
    if any(len(positions) != len(set(above)) or len(positions) != len(above) for positions in parts):
        raise InputFileError(
            f"{table.file} does not say the return period of each ag, F0 and Tc. "
            'Name the columns like T475ag, T475F0 and T475Tc, with ag in tenths of g; or give `kind="sites"`.'
        )
    return {years: list(positions) for years, *positions in zip(above, *parts, strict=True)}


def _read_code(table: Table) -> Batch:
    table.require("the building code's grid", places.LONGITUDE, places.LATITUDE)
    sites = places.named_sites(table, _NODE)
    parameters = []
    for years, columns in _code_columns(table).items():
        ag, f0, tc = (
            table.needed(column, table.numbers(column, *span))
            for column, span in zip(columns, _CODE_PARTS.values(), strict=True)
        )
        parameters.append(sites.assign(return_period_yr=float(years), ag_g=ag / 10, f0=f0, tc_s=tc))  # tenths of g
    reject_repeats(table, sites[["site"]], row_hashes(*parameters), "node")
    rows = pd.concat([part[table.good] for part in parameters], ignore_index=True)
    if rows.ag_g[rows.return_period_yr == 475].max() < 0.03:
        raise InputFileError(
            f"{table.file}: ag seems to be in g, but this layout has it in tenths of g. Multiply it by 10."
        )
    # Without 475 years the test is rougher: ag grows about as the return period to the power 0.4.
    if 475 not in rows.return_period_yr.to_numpy() and (rows.ag_g * (475 / rows.return_period_yr) ** 0.4).max() < 0.035:
        table.doubt_once(table.good, "ag was read in tenths of g, and is so small that it may be in g")
    values = code_spectrum(rows.ag_g.to_numpy(), rows.f0.to_numpy(), rows.tc_s.to_numpy(), _CODE_PERIODS)
    spectra = spectra_rows(rows.drop(columns=["ag_g", "f0", "tc_s"]), _CODE_PERIODS, values)
    return batch_of(table, "building-code grid", [("code_parameters", rows), ("hazard_spectra", spectra)])


def _accelerations(table: Table, column: str | int) -> Floats:
    """Values in g. A row of units under the header must not say otherwise."""
    values = table.numbers(column, 0, _LARGEST_G)
    if np.isnan(values[:1]).any() and re.fullmatch(_OTHER_UNIT, unit := fold(table.text(column)[0] or "")):
        raise table.stop(0, f"the unit is {unit}, but spectra are read in g. Convert them, and remove this row.")
    return values


def _periods(table: Table, columns: list[tuple[int, re.Match[str]]]) -> Floats:
    for position, name in columns:
        if re.fullmatch(r"0\d*[1-9]\d*", name[1] or ""):
            raise InputFileError(
                f"{table.file}: the period of column {table.header[position]} has no decimal mark. "
                "Name the columns like SA(0.3) and SA(1.0)."
            )
    periods = np.array([float(re.sub("[_,]", ".", name[1] or "0")) for _, name in columns])
    if not columns or len(set(periods)) < len(periods) or periods.max() > 30:
        raise InputFileError(f"{table.file} needs one column per period up to 30 s, named like PGA, 0.2 or SA(0.2).")
    return periods


def _reject_moved_sites(table: Table, rows: pd.DataFrame) -> None:
    """Two places of one name would be mixed into one spectrum."""
    by_site = rows[["longitude", "latitude"]].where(pd.Series(table.good), axis=0).groupby(rows.site)
    spread_deg = (by_site.transform("max") - by_site.transform("min")).max(axis=1)
    table.reject((spread_deg > 1e-3).to_numpy(), lambda row: f"rows of site {rows.site[row]} give different positions")


def _read_plain(table: Table) -> Batch:
    table.require("a table of spectra", places.LONGITUDE, places.LATITUDE)
    names = ("return_period_yr", "return_period")
    if not (table.has(names) or table.options.return_period):
        raise InputFileError(
            f"{table.file} does not say its return period. Add a column return_period_yr, or give `return_period`."
        )
    years = table.needed(names, table.numbers(names, 1, 1e7)) if table.has(names) else table.options.return_period
    rows = places.named_sites(table, _NODE).assign(
        return_period_yr=years, vs30_m_s=table.numbers(places.VS30, 30, 5000)
    )
    _reject_moved_sites(table, rows)
    if table.has("sa_g"):
        table.require("a table of spectra", "period_s")
        measures = table.choice("im", {"sa": "sa", "saavg": "sa_avg", "inp": "inp"}, "sa, sa_avg or inp")
        rows = rows.assign(
            im=[name or "sa" for name in measures],
            period_s=table.needed("period_s", table.numbers("period_s", 0, 30)),
            sa_g=table.needed("sa_g", _accelerations(table, "sa_g")),
        )
        reject_repeats(table, rows[["site", "return_period_yr", "im", "period_s"]], row_hashes(rows), "ordinate")
        spectra = rows[table.good]
    else:
        columns = table.matching(_PERIOD_COLUMN)
        periods = _periods(table, columns)
        values = np.column_stack([_accelerations(table, position) for position, _ in columns])
        table.reject(np.asarray(np.isnan(values).all(axis=1)), "it has no spectral value")
        table.doubt_unread(
            (_NODE, names, places.LONGITUDE, places.LATITUDE, places.VS30, "is_synthetic", *(p for p, _ in columns))
        )
        reject_repeats(table, rows[["site", "return_period_yr"]], row_hashes(rows, pd.DataFrame(values)), "site")
        spectra = spectra_rows(rows[table.good], periods, values[table.good])
    return batch_of(table, "spectra table", [("hazard_spectra", spectra)], is_synthetic=places.is_synthetic(table))


_PLACED = by_columns((_NODE, places.LONGITUDE, places.LATITUDE, places.VS30), places.LONGITUDE)


def _score_plain(header: set[str]) -> int:
    periods = sum(bool(re.fullmatch(r"pgag?|sag|periods|(p?sa)?t?\d{1,5}(e\d\d)?(s|sec)?g?", name)) for name in header)
    return _PLACED(header) and periods and _PLACED(header) + periods


def _score_code(header: set[str]) -> int:
    if {"ag", "tc"} <= header and header & {"f0", "fo"}:
        return 6
    return 2 * sum(bool(re.fullmatch(r"t\d+(ag|f[0o]|tc)", name)) for name in header)


CODE = TableFormat("hazard", _score_code, _read_code)
PLAIN = TableFormat("hazard", _score_plain, _read_plain)
