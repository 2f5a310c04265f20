"""Turns the arrays of the hazard integral into rows of the warehouse's tables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from quakehouse.analytics.hazard.sites import SITE_COLUMNS
from quakehouse.analytics.studies.results import Rows, findings
from quakehouse.schema.messages import count, some

if TYPE_CHECKING:
    from quakehouse.analytics.hazard.engine import Engine, SiteHazard


def _with_lists(rows: pd.DataFrame, lengths: ArrayLike, **columns: ArrayLike) -> pa.Table:
    """The rows with more columns, whose cells are lists. Each column is given flat, and is cut into `lengths`."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    for name, flat in columns.items():
        table = table.append_column(name, pa.ListArray.from_arrays(offsets, flat))
    return table


class HazardRows:
    """Makes the rows of each chunk of sites, and keeps count of what has none."""

    def __init__(self, engine: "Engine") -> None:
        self._engine = engine
        self._measures = pd.DataFrame([{"im": measure.im, "period_s": measure.period_s} for measure in engine.measures])
        self._reach = f"{engine.parameters.max_distance:g} km"
        self.unreached_sites: list[str] = []
        self._beyond_curves: list[str] = []  # each a site and a return period

    def of(self, sites: pd.DataFrame, hazard: "SiteHazard") -> Iterator[Rows]:
        is_reached = np.asarray(hazard.curves.any(axis=(1, 2)))
        self.unreached_sites += list(sites.site[~is_reached])
        yield findings("left_out", sites.site[~is_reached], f"no source within {self._reach} gives it any hazard")

        reached = sites[SITE_COLUMNS][is_reached]
        keys = reached.merge(self._measures, how="cross")
        yield "hazard_curves", self._curves(keys, hazard.curves[is_reached])

        spectra = keys.merge(pd.DataFrame({"return_period_yr": self._engine.return_periods}), how="cross")
        spectra["sa_g"] = hazard.spectra[is_reached].ravel()
        yield "hazard_spectra", spectra.dropna(subset="sa_g")
        yield self._left_out(spectra[spectra.sa_g.isna()])
        is_beyond = np.isnan(hazard.spectra[is_reached]).any(axis=1)
        for site, return_period in np.argwhere(is_beyond):
            years = self._engine.return_periods[return_period]
            self._beyond_curves.append(f"{reached.site.iloc[site]} ({years:g} years)")

        parts = [self._disaggregation(sites, hazard, *numbers) for numbers in hazard.shares]
        if parts:
            yield "disaggregations", pa.concat_tables(parts, promote_options="permissive")

    def omissions(self) -> str:
        """Sentences for the study's summary, on what got no rows. Each begins with a space."""
        text = ""
        if self.unreached_sites:
            text += f" No source within {self._reach} reaches {some(self.unreached_sites, 3)}."
        if self._beyond_curves:
            text += f" The return period is beyond a curve at {some(self._beyond_curves, 3)}; see data_quality."
        return text

    def _curves(self, keys: pd.DataFrame, rates: ArrayLike) -> pa.Table:
        levels_g = self._engine.levels_g
        lengths = np.full(len(keys), len(levels_g))
        return _with_lists(keys, lengths, levels_g=np.tile(levels_g, len(keys)), rates=np.ravel(rates))

    def _left_out(self, beyond_curves: pd.DataFrame) -> Rows:
        levels_g = self._engine.levels_g
        tally = beyond_curves.groupby(["site", "return_period_yr"]).size().reset_index(name="n_curves")
        reasons = [
            f"{row.return_period_yr:g} years is beyond {count(row.n_curves, 'curve')} "
            f"between {levels_g[0]:g} and {levels_g[-1]:g} g"
            for row in tally.itertuples()
        ]
        return findings("left_out", tally.site, reasons)

    def _disaggregation(self, sites: pd.DataFrame, hazard: "SiteHazard", measure: int, return_period: int) -> pa.Table:
        """A row for each site, which lists the bins that have a share."""
        shares = hazard.shares[measure, return_period]
        site_numbers, bins = np.nonzero(shares > 0)
        n_bins = np.bincount(site_numbers, minlength=len(sites))
        rows = sites[SITE_COLUMNS].assign(
            **self._measures.iloc[measure],
            return_period_yr=self._engine.return_periods[return_period],
            level_g=hazard.spectra[:, measure, return_period],
            has_epsilon=True,
        )
        has_shares = n_bins > 0
        return _with_lists(
            rows[has_shares], n_bins[has_shares], bins=bins.astype(np.int32), shares=shares[site_numbers, bins]
        )
