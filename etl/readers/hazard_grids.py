"""Spectra on a grid: the Italian building code's table, and plain tables with a column or a row per period."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.readers import places
from quakehouse.etl.readers.claims import reject_repeats, row_hashes
from quakehouse.etl.table import Table
from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.units import Floats

_CODE_PERIODS = np.array([0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4])
_NODE = (*places.SITE, "id")
_PERIOD_COLUMN = r"pga(?:_\(?g\)?)?|(?:sa|t)?[_(=]*(\d+(?:[._,]\d+)?)_?s?\)?(?:_\(?g\)?)?"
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


def _read_code(table: Table) -> Batch:
    table.require("the building code's grid", places.LONGITUDE, places.LATITUDE)
    sites = places.named_sites(table, _NODE)
    parameters = []
    for _, name in table.matching(r"t(\d+)_?ag"):
        columns = [f"t{name[1]}{part}" for part in ("ag", "f0", "tc")]
        table.require("the building code's grid", *columns)
        ag, f0, tc = (
            table.needed(c, table.numbers(c, *span))
            for c, span in zip(columns, [(0.001, 10), (2, 3.6), (0.05, 1)], strict=True)
        )
        parameters.append(
            sites.assign(return_period_yr=float(name[1]), ag_g=ag / 10, f0=f0, tc_s=tc)
        )  # ag is in tenths of g
    reject_repeats(table, sites[["site"]], row_hashes(*parameters), "node")
    rows = pd.concat([part[table.good] for part in parameters], ignore_index=True)
    if rows.ag_g[rows.return_period_yr == 475].max() < 0.03:
        raise QuakehouseError(
            f"{table.file}: ag seems to be in g, but this layout has it in tenths of g. Multiply it by 10."
        )
    values = code_spectrum(rows.ag_g.to_numpy(), rows.f0.to_numpy(), rows.tc_s.to_numpy(), _CODE_PERIODS)
    spectra = spectra_rows(rows.drop(columns=["ag_g", "f0", "tc_s"]), _CODE_PERIODS, values)
    return batch_of(table, "building-code grid", [("code_parameters", rows), ("hazard_spectra", spectra)])


def _read_plain(table: Table) -> Batch:
    table.require("a table of spectra", places.LONGITUDE, places.LATITUDE)
    names = ("return_period_yr", "return_period")
    if not (table.has(names) or table.options.return_period):
        raise QuakehouseError(
            f"{table.file} does not say its return period. Add a column return_period_yr, or give --return-period."
        )
    years = table.needed(names, table.numbers(names, 1, 1e7)) if table.has(names) else table.options.return_period
    rows = places.named_sites(table, _NODE).assign(
        return_period_yr=years, vs30_m_s=table.numbers(places.VS30, 30, 5000)
    )
    if table.has("sa_g"):
        table.require("a table of spectra", "period_s")
        measures = table.choice("im", {"sa": "sa", "saavg": "sa_avg", "inp": "inp"}, "sa, sa_avg or inp")
        rows = rows.assign(
            im=[name or "sa" for name in measures],
            period_s=table.needed("period_s", table.numbers("period_s", 0, 30)),
            sa_g=table.needed("sa_g", table.numbers("sa_g", 0, _LARGEST_G)),
        )
        reject_repeats(table, rows[["site", "return_period_yr", "im", "period_s"]], row_hashes(rows), "ordinate")
        spectra = rows[table.good]
    else:
        columns = table.matching(_PERIOD_COLUMN)
        periods = np.array([float(re.sub("[_,]", ".", name[1] or "0")) for _, name in columns])
        if not columns or len(set(periods)) < len(periods) or periods.max() > 30:
            raise QuakehouseError(
                f"{table.file} needs one column per period up to 30 s, named like PGA, 0.2 or SA(0.2)."
            )
        values = np.column_stack([table.numbers(position, 0, _LARGEST_G) for position, _ in columns])
        table.doubt_unread(
            (_NODE, names, places.LONGITUDE, places.LATITUDE, places.VS30, "is_synthetic", *(p for p, _ in columns))
        )
        reject_repeats(table, rows[["site", "return_period_yr"]], row_hashes(rows, pd.DataFrame(values)), "site")
        spectra = spectra_rows(rows[table.good], periods, values[table.good])
    return batch_of(table, "spectra table", [("hazard_spectra", spectra)], is_synthetic=places.is_synthetic(table))


_PLACED = by_columns((_NODE, places.LONGITUDE, places.LATITUDE, places.VS30), places.LONGITUDE)


def _score_plain(header: set[str]) -> int:
    periods = sum(bool(re.fullmatch(r"pgag?|sag|periods|(sa|t)?\d{1,5}s?g?", name)) for name in header)
    return _PLACED(header) and periods and _PLACED(header) + periods


CODE = TableFormat(
    "hazard", lambda header: 2 * sum(bool(re.fullmatch(r"t\d+(ag|f0|tc)", name)) for name in header), _read_code
)
PLAIN = TableFormat("hazard", _score_plain, _read_plain)
