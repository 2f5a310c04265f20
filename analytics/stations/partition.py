"""Splits residuals into bias, event terms, site terms and what remains, at every ordinate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.reml import CrossedDesign, Effects, Fit, NotEstimable
from quakehouse.analytics.stations.refit import Design, refit
from quakehouse.schema.progress import track
from quakehouse.schema.units import Floats, Ints

# With fewer events or stations than this, an exact fit is quick enough to be made every time.
LARGE_FIT_LEVELS = 400
_MOST_CHANGED_SHARE = 0.03  # of the records, since the last exact fit
_LEAST_RATIO = 0.01


@dataclass(frozen=True, kw_only=True)
class Terms:
    """One row per event or station, one column per ordinate. NaN where there is no record."""

    names: np.ndarray
    values: Floats
    std_errors: Floats
    counts: Floats
    excesses: Floats  # of the variances, which a later fit can start from. NaN in a small fit.

    @classmethod
    def empty(cls, names: np.ndarray, n_ordinates: int) -> "Terms":
        values, std_errors, counts, excesses = np.full((4, len(names), n_ordinates), np.nan)
        return cls(names=names, values=values, std_errors=std_errors, counts=counts, excesses=excesses)

    def fill(self, column: int, effects: Effects) -> None:
        seen = effects.counts > 0
        self.values[seen, column] = effects.modes[seen]
        self.std_errors[seen, column] = effects.std_errors[seen]
        self.counts[seen, column] = effects.counts[seen]

    def rows(self, key: str, ordinates: Floats) -> pd.DataFrame:
        row, column = np.nonzero(~np.isnan(self.values))
        return pd.DataFrame(
            {
                key: pd.array(self.names, dtype="str")[row],
                "ordinate": ordinates[column],
                "term": self.values[row, column],
                "std_error": self.std_errors[row, column],
                "n_records": self.counts[row, column],
                "variance_excess": self.excesses[row, column],
            }
        )


@dataclass(frozen=True, kw_only=True)
class LastFit:
    """What a large fit stored, for the next to start from."""

    components: pd.DataFrame  # by ordinate: tau, phi_s2s, phi_0, exact_n_records, n_changed
    events: pd.DataFrame  # name, ordinate, n_records, variance_excess
    stations: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class Partition:
    components: pd.DataFrame  # one row per fitted ordinate
    events: Terms
    stations: Terms
    remaining: Floats
    failures: dict[float, str]  # why an ordinate has no fit


class _LastTerms:
    """A grouping's stored counts and excesses, in the order of today's names."""

    def __init__(self, stored: pd.DataFrame, names: np.ndarray, ordinates: Floats) -> None:
        row, column = pd.Index(names).get_indexer(stored.name), pd.Index(ordinates).get_indexer(stored.ordinate)
        stays = (row >= 0) & (column >= 0)
        self.counts = np.zeros((len(names), len(ordinates)))
        self.counts[row[stays], column[stays]] = stored.n_records[stays]
        self.n_gone = np.bincount(
            column[~stays & (column >= 0)], stored.n_records[~stays & (column >= 0)], len(ordinates)
        )
        # A new term takes the usual excess.
        self.excesses = np.full(self.counts.shape, stored.variance_excess.median(), dtype=float)
        self.excesses[row[stays], column[stays]] = stored.variance_excess[stays]

    def n_changed(self, column: int, counts: Ints) -> int:
        return int(np.abs(counts - self.counts[:, column]).sum() + self.n_gone[column])


class _Fitter:
    """Fits one ordinate after another: exactly, or from the last fit where little has changed."""

    def __init__(self, event_ids: pd.Series, station_ids: pd.Series, ordinates: Floats, last: LastFit | None) -> None:
        self._event, event_names = pd.factorize(event_ids)
        self._station, station_names = pd.factorize(station_ids)
        self._ordinates, self._exact = ordinates, CrossedDesign(self._event, self._station)
        self.events = Terms.empty(np.asarray(event_names), len(ordinates))
        self.stations = Terms.empty(np.asarray(station_names), len(ordinates))
        self._is_large = min(len(event_names), len(station_names)) >= LARGE_FIT_LEVELS
        self._last = last if self._is_large else None
        if self._last:
            self._last_events = _LastTerms(self._last.events, self.events.names, ordinates)
            self._last_stations = _LastTerms(self._last.stations, self.stations.names, ordinates)

    def fit(self, column: int, residuals: Floats) -> tuple[Fit, dict[str, int]]:
        """The fit, and how far it is from an exact one, as columns of store.variance_components."""
        if not self._is_large:
            return self._exact.fit(residuals), {}
        has_value = ~np.isnan(residuals)
        design = Design(
            self._event[has_value], self._station[has_value], len(self.events.names), len(self.stations.names)
        )
        return self._from_last(column, design, residuals[has_value]) or self._exactly(column, design, residuals)

    def _exactly(self, column: int, design: Design, residuals: Floats) -> tuple[Fit, dict[str, int]]:
        fit = self._exact.fit(residuals)
        ratios = (np.array([fit.first.sd, fit.second.sd]) / fit.residual_sd) ** 2
        if ratios.min() < _LEAST_RATIO:
            return fit, {}
        local_variances = design.local_variances(ratios)
        for terms, effects, local in zip(
            (self.events, self.stations), (fit.first, fit.second), local_variances, strict=True
        ):
            terms.excesses[:, column] = (effects.std_errors / fit.residual_sd) ** 2 - local
        return fit, {"exact_n_records": len(fit.residuals), "n_changed": 0}

    def _from_last(self, column: int, design: Design, values: Floats) -> tuple[Fit, dict[str, int]] | None:
        if self._last is None or self._ordinates[column] not in self._last.components.index:
            return None
        last = self._last.components.loc[self._ordinates[column]]
        n_changed = int(last.n_changed) + max(
            self._last_events.n_changed(column, design.event_counts),
            self._last_stations.n_changed(column, design.station_counts),
        )
        if n_changed > _MOST_CHANGED_SHARE * last.exact_n_records:
            return None
        excesses = self._last_events.excesses[:, column], self._last_stations.excesses[:, column]
        fit = refit(design, values, (np.array([last.tau, last.phi_s2s]) / last.phi_0) ** 2, excesses)
        if fit is None:
            return None
        self.events.excesses[:, column], self.stations.excesses[:, column] = excesses
        return fit, {"exact_n_records": int(last.exact_n_records), "n_changed": n_changed}


def partition(
    residuals: Floats, ordinates: Floats, event_ids: pd.Series, station_ids: pd.Series, last: LastFit | None = None
) -> Partition:
    """Fit `residual ~ 1 + (1|event) + (1|station)` by REML to each column."""
    fitter = _Fitter(event_ids, station_ids, ordinates, last)
    remaining = np.full(residuals.shape, np.nan)
    components, failures = [], {}
    for column, ordinate in enumerate(track(ordinates, "Fitting site terms")):
        try:
            fit, age = fitter.fit(column, np.ascontiguousarray(residuals[:, column]))
        except NotEstimable as error:
            failures[float(ordinate)] = str(error)
            continue
        fitter.events.fill(column, fit.first)
        fitter.stations.fill(column, fit.second)
        remaining[~np.isnan(residuals[:, column]), column] = fit.residuals
        components.append(
            {
                "ordinate": ordinate,
                "n_records": len(fit.residuals),
                "n_events": np.count_nonzero(fit.first.counts),
                "n_stations": np.count_nonzero(fit.second.counts),
                "bias": fit.beta[0],
                "bias_std_error": fit.beta_std_errors[0],
                "tau": fit.first.sd,
                "phi_s2s": fit.second.sd,
                "phi_0": fit.residual_sd,
                **age,
            }
        )
    return Partition(
        components=pd.DataFrame(components),
        events=fitter.events,
        stations=fitter.stations,
        remaining=remaining,
        failures=failures,
    )
