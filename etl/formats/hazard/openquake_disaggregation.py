"""OpenQuake's disaggregation of one site, by magnitude, rupture distance and perhaps epsilon.

Newer versions put every measure and probability in one file, with a column imt. Older ones have one of each in
the first line, and call the bins' own probabilities poe.
"""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.hazard.openquake_export import MEASURE, SCORE, Export
from quakehouse.etl.tables import Table
from quakehouse.etl.tables.columns import Column
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

_REQUIRED = ("mag", "dist", "poe")
_BIN = ["mag", "dist", "eps"]
_TARGET = ["imt", "poe"]  # what is disaggregated
_SUMMED_OVER = ("trt", "lon", "lat")  # further axes that an export may have

# Only between these has a probability a finite rate and return period.
_NEARLY_0 = 1e-12
_NEARLY_1 = 1 - 1e-12
_USUAL_TOTAL_SHARES = (0.8, 1.25)  # of the target's rate that its bins add up to


def _bin_rates(table: Table, export: Export) -> Floats:
    """Annual rates: of the mean if it has a column, else of the realisations by their weights."""

    def probabilities(column: Column) -> Floats:
        return table.needed_numbers(column, 0, _NEARLY_1)

    if table.has("mean"):
        return export.annual_rates(probabilities("mean"))
    if not table.has("imt"):
        return export.annual_rates(probabilities("poe"))
    realisations = [position for position, _ in table.matching(r"rlz\d+")]
    if not realisations:
        raise InputFileError(f"{table.file} has no column mean or rlz0. Load the export with all its columns.")
    weights = export.numbers("weights") if len(realisations) > 1 else np.ones(1)
    if len(weights) != len(realisations):
        raise InputFileError(
            f"{table.file} has {len(realisations)} realisations and {len(weights)} weights. Export the mean."
        )
    rates = export.annual_rates(np.column_stack([probabilities(position) for position in realisations]))
    return rates @ weights / weights.sum()


def _cells(table: Table, export: Export) -> pd.DataFrame:
    """A row for each of the file's, with its bin, its target and its annual rate."""
    cells = pd.DataFrame(
        {
            "mag": table.needed_numbers("mag", 0, 10),
            "dist": table.needed_numbers("dist", 0, 5000),
            "eps": table.needed_numbers("eps") if table.has("eps") else np.nan,
        }
    )
    if table.has("imt"):
        cells["imt"] = table.needed("imt", table.text("imt"))
        cells["poe"] = table.needed_numbers("poe", _NEARLY_0, _NEARLY_1)
        cells["level_g"] = table.numbers("iml")
    else:
        cells["imt"] = export.text("imt")
        cells["poe"] = export.number("poe", _NEARLY_0, _NEARLY_1)
        cells["level_g"] = export.number("iml", 0, np.inf)
    return cells.assign(rate=_bin_rates(table, export))


def _check_cells(table: Table, export: Export, cells: pd.DataFrame) -> None:
    """Shares are scaled to sum to 1, which would hide a repeated or a lost row."""
    keys = cells[_TARGET + _BIN].assign(**{name: table.text(name) for name in _SUMMED_OVER})
    table.reject(keys.duplicated().to_numpy(), "it repeats the bin of an earlier row")
    table.refuse_rejections()
    if not len(table):
        raise InputFileError(f"{table.file} has a header but no rows. Check the export.")
    if not (cells.rate > 0).any():
        raise InputFileError(f"{table.file} has no bin with a probability above 0. Disaggregate a lower level.")
    total_share = cells.groupby(_TARGET).rate.transform("sum") / export.annual_rates(cells.poe.to_numpy())
    table.doubt_once(
        ~total_share.between(*_USUAL_TOTAL_SHARES).to_numpy(),
        "the bins do not add up to the probability that they disaggregate: rows may be missing",
    )


def _edges(table: Table, export: Export, axis: str, centres: Floats) -> tuple[Floats, Floats]:
    """The lower and upper edge of each bin. If the first line has none, the centres' spacing gives the width."""
    edges = export.numbers(f"{axis}_bin_edges", is_needed=False)
    if not len(edges):
        spacings = np.diff(np.unique(centres))
        half_width = spacings.min() / 2 if len(spacings) else 0.0
        return centres - half_width, centres + half_width
    if len(edges) < 2 or centres.min() < edges[0] or centres.max() > edges[-1]:
        raise InputFileError(f"{table.file}: {axis} lies outside {axis}_bin_edges of its first line. Export it again.")
    upper = np.searchsorted(edges, centres).clip(1, len(edges) - 1)
    return edges[upper - 1], edges[upper]


def _bins(table: Table, export: Export, cells: pd.DataFrame) -> pd.DataFrame:
    """Rows of store.hazard_bins."""
    centres = cells.drop_duplicates("bin").sort_values("bin")
    bins = centres[["bin"]].assign(epsilon=centres.eps, distance_type="rrup")
    bins["min_magnitude"], bins["max_magnitude"] = _edges(table, export, "mag", centres.mag.to_numpy())
    bins["min_distance_km"], bins["max_distance_km"] = _edges(table, export, "dist", centres.dist.to_numpy())
    return bins


def _shares(export: Export, cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each target, with the bins that contribute to it and their shares."""
    rows = []
    for (measure, probability), of_target in cells[cells.rate > 0].groupby(_TARGET):
        rates = of_target.groupby("bin").rate.sum()
        rows.append(
            {
                **export.measure(measure)._asdict(),
                "return_period_yr": export.return_period_yr(probability),
                "level_g": of_target.level_g.iloc[0],
                "bins": rates.index.to_numpy(),
                "shares": (rates / rates.sum()).to_numpy(),
            }
        )
    return pd.DataFrame(rows)


def read(table: Table) -> Batch:
    table.require("an OpenQuake disaggregation", *_REQUIRED)
    export = Export(table)
    cells = _cells(table, export)
    _check_cells(table, export, cells)
    is_read = cells.imt.str.lower().str.fullmatch(MEASURE)
    if is_read.any():
        table.doubt_once(~is_read.to_numpy(), f"{some(cells.imt[~is_read].unique())} is not read")
        cells = cells[is_read]
    cells["bin"] = cells.groupby(_BIN, dropna=False).ngroup()
    bins = _bins(table, export, cells)
    longitude = export.number("lon", -180, 180)
    latitude = export.number("lat", -90, 90)
    disaggregations = _shares(export, cells).assign(
        site=places.position_name(longitude, latitude),
        longitude=longitude,
        latitude=latitude,
        has_epsilon=table.has("eps"),
    )
    return export.batch("disaggregation", [("disaggregations", disaggregations), ("hazard_bins", bins)])


def _score(header: set[str]) -> int:
    return SCORE if header.issuperset(_REQUIRED) else 0


FORMAT = TableFormat(kind="hazard", score=_score, read=read)
