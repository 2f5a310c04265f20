"""Plain tables of hazard spectra in g: wide, with a column per period, or long, with a row per period."""

import re

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.hazard.spectra import NODE, spectra_rows
from quakehouse.etl.tables import Table
from quakehouse.etl.tables.columns import Column
from quakehouse.etl.tables.text import fold
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_WHAT = "a table of spectra"
_RETURN_PERIOD = ("return_period_yr", "return_period")
_OF_THE_SITE = (NODE, places.LONGITUDE, places.LATITUDE, places.VS30)
_MEASURES = {"sa": "sa", "saavg": "sa_avg", "inp": "inp"}

# PGA, 0.2, T0_200, SA(0.2) or Sa(T=0.2s) [g], as `Table.matching` spells them.
_PERIOD_COLUMN = (
    r"(?:pga|(?:p?sa)?[_(=]*t?[_(=]*(?P<period>\d+(?:[._,]\d+)?(?:e[-+]\d+)?)_?(?:s|sec)?\)?)"
    r"(?:_?[(\[]?g[)\]]?)?"
)
# The same names squashed, with the long shape's sa_g and period_s.
_SQUASHED_SPECTRAL_NAME = re.compile(r"pgag?|sag|periods|(p?sa)?t?\d{1,5}(e\d\d)?(s|sec)?g?")
_PERIOD_WITHOUT_MARK = re.compile(r"0\d*[1-9]\d*")  # 03 may be 0.3 s, or 3 s
_UNIT_OTHER_THAN_G = re.compile(r"[(\[]?(?:[cm]?m ?/ ?s.*|gal|% ?g|mg|g ?/ ?10)[)\]]?")

_LARGEST_G = 15.0
_LONGEST_PERIOD_S = 30
_SAME_POSITION_DEG = 1e-3


def _accelerations_g(table: Table, column: Column) -> Floats:
    """A row of units under the header must not say that they are in anything but g."""
    values = table.numbers(column, 0, _LARGEST_G)
    if len(values) and np.isnan(values[0]):
        unit = fold(table.text(column)[0] or "")
        if _UNIT_OTHER_THAN_G.fullmatch(unit):
            raise table.stop(0, f"the unit is {unit}, but spectra are read in g. Convert them, and remove this row.")
    return values


def _periods_by_position(table: Table) -> dict[int, float]:
    """The period in seconds of each spectral column of a wide table. PGA has 0."""
    periods_s = {}
    for position, name in table.matching(_PERIOD_COLUMN):
        digits = name["period"] or "0"
        if _PERIOD_WITHOUT_MARK.fullmatch(digits):
            raise InputFileError(
                f"{table.file}: the period of column {table.header[position]} has no decimal mark. "
                "Name the columns like SA(0.3) and SA(1.0)."
            )
        periods_s[position] = float(re.sub("[_,]", ".", digits))
    distinct_s = set(periods_s.values())
    if not periods_s or len(distinct_s) < len(periods_s) or max(distinct_s) > _LONGEST_PERIOD_S:
        raise InputFileError(f"{table.file} needs one column per period up to 30 s, named like PGA, 0.2 or SA(0.2).")
    return periods_s


def _return_periods_yr(table: Table) -> Floats | float:
    if table.has(_RETURN_PERIOD):
        return table.needed_numbers(_RETURN_PERIOD, 1, 1e7)
    if table.options.return_period is None:
        raise InputFileError(
            f"{table.file} does not say its return period. Add a column return_period_yr, or give `return_period`."
        )
    return table.options.return_period


def _reject_moved_sites(table: Table, sites: pd.DataFrame) -> None:
    """Two places of one name would be mixed into one spectrum."""
    good_positions = sites[["longitude", "latitude"]].where(pd.Series(table.good), axis=0)
    by_site = good_positions.groupby(sites.site)
    spread_deg = (by_site.transform("max") - by_site.transform("min")).max(axis=1)
    table.reject(
        (spread_deg > _SAME_POSITION_DEG).to_numpy(),
        lambda row: f"rows of site {sites.site[row]} give different positions",
    )


def _long_spectra(table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    table.require(_WHAT, "period_s")
    measures = table.choice("im", _MEASURES, "sa, sa_avg or inp")
    rows = sites.assign(
        im=[measure or "sa" for measure in measures],
        period_s=table.needed_numbers("period_s", 0, _LONGEST_PERIOD_S),
        sa_g=table.needed("sa_g", _accelerations_g(table, "sa_g")),
    )
    reject_repeats(table, rows[["site", "return_period_yr", "im", "period_s"]], row_hashes(rows), "ordinate")
    return rows[table.good]


def _wide_spectra(table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    periods_s = _periods_by_position(table)
    sa_g = np.column_stack([_accelerations_g(table, position) for position in periods_s])
    table.reject(np.asarray(np.isnan(sa_g).all(axis=1)), "it has no spectral value")
    table.doubt_unread((*_OF_THE_SITE, _RETURN_PERIOD, places.SYNTHETIC, *periods_s))
    reject_repeats(table, sites[["site", "return_period_yr"]], row_hashes(sites, pd.DataFrame(sa_g)), "site")
    return spectra_rows(sites[table.good], np.array(list(periods_s.values())), sa_g[table.good])


def read(table: Table) -> Batch:
    table.require(_WHAT, places.LONGITUDE, places.LATITUDE)
    is_synthetic = places.is_synthetic(table)
    return_periods_yr = _return_periods_yr(table)
    sites = places.named_sites(table, NODE).assign(return_period_yr=return_periods_yr, vs30_m_s=places.vs30_m_s(table))
    _reject_moved_sites(table, sites)
    spectra = _long_spectra(table, sites) if table.has("sa_g") else _wide_spectra(table, sites)
    return batch_of(table, "spectra table", [("hazard_spectra", spectra)], is_synthetic=is_synthetic)


_count_site_columns = by_columns(_OF_THE_SITE, telling=places.LONGITUDE)


def _score(header: set[str]) -> int:
    n_site_columns = _count_site_columns(header)
    n_spectral_columns = sum(1 for name in header if _SQUASHED_SPECTRAL_NAME.fullmatch(name))
    return n_site_columns + n_spectral_columns if n_site_columns and n_spectral_columns else 0


# A catalogue may have a column PGA.
FORMAT = TableFormat(kind="hazard", score=_score, read=read, yields_to="catalogue")
