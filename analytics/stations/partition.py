"""Splits residuals into bias, event terms, site terms and what remains, at every ordinate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.reml import CrossedDesign, Effects, NotEstimable
from quakehouse.schema.units import Floats


@dataclass(frozen=True)
class Terms:
    """One row per event or station, one column per ordinate. NaN where there is no record."""

    names: np.ndarray
    values: Floats
    std_errors: Floats
    counts: Floats

    @classmethod
    def empty(cls, names: np.ndarray, n_ordinates: int) -> "Terms":
        return cls(names, *(np.full((len(names), n_ordinates), np.nan) for _ in range(3)))

    def fill(self, column: int, effects: Effects) -> None:
        seen = effects.counts > 0
        self.values[seen, column] = effects.modes[seen]
        self.std_errors[seen, column] = effects.std_errors[seen]
        self.counts[seen, column] = effects.counts[seen]

    def rows(self, key: str, ordinates: Floats) -> pd.DataFrame:
        row, column = np.nonzero(~np.isnan(self.values))
        return pd.DataFrame(
            {
                key: self.names[row],
                "ordinate": ordinates[column],
                "term": self.values[row, column],
                "std_error": self.std_errors[row, column],
                "n_records": self.counts[row, column],
            }
        )


@dataclass(frozen=True)
class Partition:
    components: pd.DataFrame  # one row per fitted ordinate
    events: Terms
    stations: Terms
    remaining: Floats
    failures: dict[float, str]  # why an ordinate has no fit


def partition(residuals: Floats, ordinates: Floats, event_ids: pd.Series, station_ids: pd.Series) -> Partition:
    """Fit `residual ~ 1 + (1|event) + (1|station)` by REML to each column."""
    (event, event_names), (station, station_names) = pd.factorize(event_ids), pd.factorize(station_ids)
    events, stations = (Terms.empty(np.asarray(names), len(ordinates)) for names in (event_names, station_names))
    remaining = np.full(residuals.shape, np.nan)
    components, failures = [], {}
    design = CrossedDesign(event, station)
    for column, ordinate in enumerate(ordinates):
        try:
            fit = design.fit(residuals[:, column])
        except NotEstimable as error:
            failures[float(ordinate)] = str(error)
            continue
        events.fill(column, fit.first)
        stations.fill(column, fit.second)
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
            }
        )
    return Partition(pd.DataFrame(components), events, stations, remaining, failures)
