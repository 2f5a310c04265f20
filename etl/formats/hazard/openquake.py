"""OpenQuake's CSV exports: hazard curves, uniform hazard spectra, maps and disaggregations.

Cells are probabilities within the investigation time of the first line, and become annual rates.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.hazard.grids import spectra_rows
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_IMT = r"(pga|sa\((?:\d+\.?\d*|\.\d+)\))"
_NUMBER = r"(\d+\.?\d*(?:e[-+]?\d+)?)"
_OPEN = (1e-12, 1 - 1e-12)  # probabilities with a finite rate and return period


def _said(table: Table, key: str, is_needed: bool = True) -> str:
    found = re.search(rf"\b{key}=(\[[^\]]*\]|'[^']*'|[^,;\t\"\n]+)", table.preamble, re.IGNORECASE)
    if not found and is_needed:
        raise InputFileError(
            f"{table.file} lacks {key} in its first line. Load OpenQuake's export with that line intact."
        )
    return found[1].strip("'[] ") if found else ""


def _listed(table: Table, key: str, is_needed: bool = True) -> Floats:
    try:
        return np.array([float(word) for word in re.split(r"[,; ]+", _said(table, key, is_needed)) if word])
    except ValueError:
        raise InputFileError(f"{table.file}: {key} in its first line is not a number. Export it again.") from None


def _number(table: Table, key: str, low: float, high: float) -> float:
    found = _listed(table, key)
    if len(found) != 1 or not low <= found[0] <= high:
        raise InputFileError(
            f"{table.file}: {key} in its first line is not a number from {low:g} to {high:g}. Export it again."
        )
    return float(found[0])


def _period(table: Table, imt: str) -> float:
    if not re.fullmatch(_IMT, imt.lower()):
        raise InputFileError(f"{table.file} holds {imt}, and only PGA and SA are supported. Export those alone.")
    return 0.0 if imt.lower() == "pga" else float(imt[3:-1])


def _rates(table: Table, probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log1p(-probabilities) / _number(table, "investigation_time", 1e-6, 1e9)


def _return_periods(table: Table, probabilities: Floats) -> Floats:
    """Whole years, so that 10% in 50 years is 475."""
    if not ((probabilities > 0) & (probabilities < 1)).all():
        raise InputFileError(f"{table.file} names a probability that is not between 0 and 1. Export it again.")
    return np.round(1 / _rates(table, probabilities))


def _sites(table: Table) -> pd.DataFrame:
    table.require("an OpenQuake export", places.LONGITUDE, places.LATITUDE)
    kind = _said(table, "kind", is_needed=False).lower()
    return places.named_sites(table, ()).assign(variant=None if kind in ("", "mean") else kind)


def _batch(table: Table, what: str, tables: list[tuple[str, pd.DataFrame]]) -> Batch:
    return batch_of(table, f"OpenQuake {what}", tables, part=table.file.rpartition("/")[2])


def _curves(table: Table) -> Batch:
    sites, columns = _sites(table), table.matching(f"poe-{_NUMBER}")
    if not columns:
        raise InputFileError(f"{table.file} has no column such as poe-0.1. Load the export with its header intact.")
    table.doubt_unread((position for position, _ in columns), like="^poe")
    levels = np.array([float(name[1]) for _, name in columns])
    order = levels.argsort()
    cells = np.column_stack([table.needed(position, table.numbers(position, 0, 1)) for position, _ in columns])[
        :, order
    ]
    table.reject((cells[:, 1:] > 1.001 * cells[:, :-1] + 1e-9).any(axis=1), "its probabilities rise with the level")
    reject_repeats(table, sites[["site"]], row_hashes(pd.DataFrame(cells)), "site")
    rates = _rates(table, cells)
    table.doubt_once(
        np.isinf(rates).sum(axis=1) > 0, "levels with a probability of 1 have no finite rate, and are left out"
    )
    rows = sites.assign(
        im="sa",
        period_s=_period(table, _said(table, "imt")),
        levels_g=[levels[order][np.isfinite(row)] for row in rates],
        rates=[row[np.isfinite(row)] for row in rates],
    )
    return _batch(table, "curves", [("hazard_curves", rows[table.good])])


def _spectra(table: Table) -> Batch:
    sites = _sites(table)
    columns = [(position, name[1], name[2]) for position, name in table.matching(f"{_NUMBER}~{_IMT}")]
    columns += [(position, name[2], name[1]) for position, name in table.matching(f"{_IMT}-{_NUMBER}")]
    table.doubt_unread((places.LONGITUDE, places.LATITUDE, places.SITE, *(position for position, _, _ in columns)))
    values = {position: table.needed(position, table.numbers(position, 0, 30)) for position, _, _ in columns}
    parts = [
        spectra_rows(sites, np.array([_period(table, imt)]), values[position]).assign(
            return_period_yr=_return_periods(table, np.array([float(poe)]))[0]
        )
        for position, poe, imt in columns
    ]
    if not parts:
        raise InputFileError(f"{table.file} has no column such as 0.1~PGA or SA(0.2)-0.1. Export PGA or SA.")
    reject_repeats(table, sites[["site"]], row_hashes(pd.DataFrame(values)), "site")
    return _batch(table, "spectra", [("hazard_spectra", pd.concat([part[table.good[part.index]] for part in parts]))])


def _cell_rates(table: Table) -> Floats:
    """The mean's column if there is one, else the realisations by their weights. Older versions have `poe` alone."""
    if table.has("mean") or not table.has("imt"):
        name = "mean" if table.has("mean") else "poe"
        return _rates(table, table.needed(name, table.numbers(name, 0, 1 - 1e-12)))
    columns = table.matching(r"rlz\d+")
    if not columns:
        raise InputFileError(f"{table.file} has no column mean or rlz0. Load the export with all its columns.")
    weights = _listed(table, "weights") if len(columns) > 1 else np.ones(1)
    if len(weights) != len(columns):
        raise InputFileError(
            f"{table.file} has {len(columns)} realisations and {len(weights)} weights. Export the mean."
        )
    cells = np.column_stack([table.needed(position, table.numbers(position, 0, 1 - 1e-12)) for position, _ in columns])
    return _rates(table, cells) @ weights / weights.sum()


def _edges(table: Table, name: str, centres: Floats) -> tuple[Floats, Floats]:
    edges = _listed(table, f"{name}_bin_edges", is_needed=False)
    if not len(edges):
        distinct = np.unique(centres)
        half = np.diff(distinct).min() / 2 if len(distinct) > 1 else 0.0
        return centres - half, centres + half
    if len(edges) < 2 or centres.min() < edges[0] or centres.max() > edges[-1]:
        raise InputFileError(f"{table.file}: {name} lies outside {name}_bin_edges of its first line. Export it again.")
    upper = np.searchsorted(edges, centres).clip(1, len(edges) - 1)
    return edges[upper - 1], edges[upper]


def _check_cells(table: Table, cells: pd.DataFrame) -> None:
    """Shares are scaled to sum to 1, which would hide a repeated or a lost row."""
    further = {name: table.codes(name) for name in ("trt", "lon", "lat")}
    keys = cells[["imt", "poe", "mag", "dist", "eps"]].assign(**further)
    table.reject(keys.duplicated().to_numpy(), "it repeats the bin of an earlier row")
    table.refuse_rejections()
    if len(table) and not (cells.rate > 0).any():
        raise InputFileError(f"{table.file} has no bin with a probability above 0. Disaggregate a lower level.")
    ratio = cells.groupby(["imt", "poe"]).rate.transform("sum") / _rates(table, cells.poe.to_numpy())
    table.doubt_once(
        ~ratio.between(0.8, 1.25).to_numpy(),
        "the bins do not add up to the probability that they disaggregate: rows may be missing",
    )


def _disaggregation(table: Table) -> Batch:
    table.require("an OpenQuake disaggregation", "mag", "dist", "poe")
    is_long = table.has("imt")  # newer versions put every measure and probability in one file
    cells = pd.DataFrame(
        {
            "mag": table.needed("mag", table.numbers("mag", 0, 10)),
            "dist": table.needed("dist", table.numbers("dist", 0, 5000)),
            "eps": table.needed("eps", table.numbers("eps")) if table.has("eps") else np.nan,
            "imt": table.needed("imt", table.text("imt")) if is_long else _said(table, "imt"),
            "poe": table.needed("poe", table.numbers("poe", *_OPEN)) if is_long else _number(table, "poe", *_OPEN),
            "level": table.numbers("iml") if is_long else _number(table, "iml", 0, np.inf),
            "rate": _cell_rates(table),
        }
    )
    _check_cells(table, cells)
    cells["bin"] = cells.groupby(["mag", "dist", "eps"], dropna=False).ngroup()
    bins = cells.drop_duplicates("bin").sort_values("bin")
    magnitudes, distances = (_edges(table, name, bins[name].to_numpy()) for name in ("mag", "dist"))
    edges = dict(
        zip(
            ("min_magnitude", "max_magnitude", "min_distance_km", "max_distance_km"),
            (*magnitudes, *distances),
            strict=True,
        )
    )
    longitude, latitude = _number(table, "lon", -180, 180), _number(table, "lat", -90, 90)
    rows = []
    for (imt, poe), group in cells[cells.rate > 0].groupby(["imt", "poe"]):
        rates = group.groupby("bin").rate.sum()
        rows.append(
            {
                "period_s": _period(table, imt),
                "return_period_yr": _return_periods(table, np.array([poe]))[0],
                "level_g": group.level.iloc[0],
                "bins": rates.index.to_numpy(),
                "shares": (rates / rates.sum()).to_numpy(),
            }
        )
    site = {"site": places.position_name(longitude, latitude), "longitude": longitude, "latitude": latitude}
    found = pd.DataFrame(rows).assign(**site, im="sa", has_epsilon=table.has("eps"))
    return _batch(
        table,
        "disaggregation",
        [("disaggregations", found), ("hazard_bins", bins[["bin"]].assign(epsilon=bins.eps, **edges))],
    )


def _counting(pattern: str) -> Callable[[set[str]], int]:
    def score(header: set[str]) -> int:
        found = sum(bool(re.fullmatch(pattern, name)) for name in header)
        return 10 + 2 * found if found and {"lon", "lat"} <= header else 0

    return score


FORMATS = [
    TableFormat("hazard", _counting(r"poe\d+(e\d+)?"), _curves),
    TableFormat("hazard", _counting(r"0\d+(pga|sa\d+)|pga0\d+"), _spectra),
    # Without punctuation, a map's SA(0.2)-0.1 looks like a plain table's SA(0.201).
    TableFormat(
        "hazard", _counting(r"0\d+(pga|sa\d+)|pga0\d+|sa\d+0\d+"), _spectra, needs_preamble="investigation_time"
    ),
    TableFormat("hazard", lambda header: 10 * ({"mag", "dist", "poe"} <= header), _disaggregation),
]
