"""Turns the arrays of the hazard integral into rows of the warehouse's tables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from quakehouse.analytics.hazard.regions import GroundMotion
from quakehouse.analytics.hazard.sites import SITE_COLUMNS
from quakehouse.analytics.studies.results import Rows, findings
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Bools

if TYPE_CHECKING:
    from quakehouse.analytics.hazard.engine import Engine, SiteHazard

# The lists of store.disaggregation_details, by the table of a Disaggregation that they come from.
_LISTS: dict[str, dict[str, tuple[str, type]]] = {
    "sources": {"sources": ("source", np.int32), "source_shares": ("share", np.float32)},
    "ruptures": {
        "model_numbers": ("model", np.int16),
        "bins": ("bin", np.int32),
        "shares": ("share", np.float32),
        "magnitudes": ("magnitude", np.float32),
        "distances_km": ("distance_km", np.float32),
        "depths_km": ("depth_km", np.float32),
    },
}


def _with_lists(rows: pd.DataFrame | pa.Table, lengths: ArrayLike, **columns: ArrayLike) -> pa.Table:
    """The rows with more columns, whose cells are lists. Each column is given flat, and is cut into `lengths`."""
    table = pa.Table.from_pandas(rows, preserve_index=False) if isinstance(rows, pd.DataFrame) else rows
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    for name, flat in columns.items():
        table = table.append_column(name, pa.ListArray.from_arrays(offsets, flat))
    return table


class HazardRows:
    """Makes the rows of each chunk of sites, and keeps count of what has none."""

    def __init__(self, engine: "Engine", reach: str) -> None:
        self._engine = engine
        self._measures = pd.DataFrame([{"im": measure.im, "period_s": measure.period_s} for measure in engine.measures])
        self._reach = reach
        self.unreached_sites: list[str] = []
        self._beyond_curves: list[str] = []  # each a site and a return period

    def of_study(self, sources: pd.DataFrame, ground_motion: GroundMotion) -> Iterator[Rows]:
        """What the numbers in the rows of the sites stand for."""
        used = [self._engine.models[number] for layer in self._engine.layers for number in layer.models]
        types = {model.distance for model in used} | {"rhypo" for model in used if model.hypocentral_below}
        yield "hazard_bins", self._engine.bins.table().assign(distance_type=types.pop() if len(types) == 1 else "mixed")
        yield (
            "hazard_sources",
            sources[["source_id", "source_type", "tectonic_region"]].assign(source=range(len(sources))),
        )
        branches = [
            {
                "model_number": number,
                "tectonic_region": region,
                "model": ground_motion.models[number].name,
                "full_name": ground_motion.full_names[number],
                "distance_type": ground_motion.models[number].distance,
                "max_distance_km": ground_motion.reaches_km[region],
                "weight": weight,
            }
            for branch_set in ground_motion.branch_sets
            for region in branch_set.regions
            for number, weight in zip(branch_set.models, branch_set.weights, strict=True)
        ]
        yield "hazard_models", pd.DataFrame(branches)

    def of(self, sites: pd.DataFrame, hazard: "SiteHazard") -> Iterator[Rows]:
        is_reached = np.asarray(hazard.curves.any(axis=(1, 2)))
        self.unreached_sites += list(sites.site[~is_reached])
        if not is_reached.all():
            yield findings("left_out", sites.site[~is_reached], f"no source within {self._reach} gives it any hazard")

        reached = sites[SITE_COLUMNS][is_reached]
        keys = reached.merge(self._measures, how="cross")
        yield "hazard_curves", self._curves(keys, hazard.curves[is_reached])

        spectra = keys.merge(pd.DataFrame({"return_period_yr": self._engine.return_periods}), how="cross")
        spectra["sa_g"] = hazard.spectra[is_reached].ravel()
        yield "hazard_spectra", spectra.dropna(subset="sa_g")
        is_beyond = np.isnan(hazard.spectra[is_reached]).any(axis=1)
        if is_beyond.any():
            yield self._left_out(spectra[spectra.sa_g.isna()])
        for site, return_period in np.argwhere(is_beyond):
            years = self._engine.return_periods[return_period]
            self._beyond_curves.append(f"{reached.site.iloc[site]} ({years:g} years)")

        yield from self._disaggregations(sites, hazard)
        yield from self._beside_mean(spectra.drop(columns=["vs30_m_s", "sa_g"]), hazard, is_reached)
        places = keys.drop(columns="vs30_m_s")
        for quantile, curves in zip(self._engine.quantiles, hazard.quantile_curves, strict=True):
            yield "quantile_curves", self._curves(places.assign(quantile=quantile), curves[is_reached])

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

    def _beside_mean(self, keys: pd.DataFrame, hazard: "SiteHazard", is_reached: Bools) -> Iterator[Rows]:
        """The spectra of quantiles, regions and branches. `keys` has a row for each ordinate of the mean's."""
        engine = self._engine
        measures = np.arange(len(keys)) // len(engine.return_periods) % len(engine.measures)
        families = [
            (pd.DataFrame({"quantile": engine.quantiles}), keys, hazard.quantile_spectra),
            (pd.DataFrame({"tectonic_region": engine.regions}), keys, hazard.region_spectra),
            (engine.branches, keys[np.isin(measures, engine.disaggregated)], hazard.branch_spectra),
        ]
        for labels, own_keys, spectra in families:
            if len(labels):
                rows = labels.merge(own_keys, how="cross").assign(sa_g=spectra[:, is_reached].ravel())
                yield "partial_spectra", rows.dropna(subset="sa_g")

    def _disaggregations(self, sites: pd.DataFrame, hazard: "SiteHazard") -> Iterator[Rows]:
        """A row for each site, measure and return period, which lists what has a share."""
        if not hazard.disaggregations:
            return
        found = list(hazard.disaggregations.values())
        measures, return_periods = np.transpose(list(hazard.disaggregations))
        labels = self._measures.iloc[measures].assign(return_period_yr=self._engine.return_periods[return_periods])
        shares = np.concatenate([one.shares for one in found])
        has_shares = np.asarray(shares.any(axis=1))
        rows = labels.merge(sites[SITE_COLUMNS], how="cross")
        rows["level_g"] = hazard.spectra[:, measures, return_periods].T.ravel()
        row_numbers, bins = np.nonzero(shares > 0)
        n_bins = np.bincount(row_numbers, minlength=len(rows))
        table = _with_lists(
            rows.assign(has_epsilon=True), n_bins, bins=bins.astype(np.int32), shares=shares[shares > 0]
        )
        yield "disaggregations", table.filter(has_shares)

        means = pd.concat([one.means for one in found], ignore_index=True)
        details = pa.Table.from_pandas(rows.drop(columns="vs30_m_s").join(means), preserve_index=False)
        for part, columns in _LISTS.items():
            frames = [getattr(one, part) for one in found]
            lengths = np.concatenate([np.bincount(frame.site, minlength=len(sites)) for frame in frames])
            flat: dict[str, ArrayLike] = {
                name: np.concatenate([frame[own] for frame in frames]).astype(kind)
                for name, (own, kind) in columns.items()
            }
            details = _with_lists(details, lengths, **flat)
        yield "disaggregation_details", details.filter(has_shares)
