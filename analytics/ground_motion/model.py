"""The interface that every ground-motion model has."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import log, some
from quakehouse.schema.units import Floats

MECHANISMS = ("normal", "reverse", "strike_slip")


@dataclass(frozen=True)
class Scenarios:
    """Arrays that broadcast together. Each ends in an axis of length 1, for the ordinates."""

    magnitude: Floats
    distance_km: Floats
    vs30_m_s: Floats
    is_normal: Floats
    is_reverse: Floats
    is_strike_slip: Floats

    @classmethod
    def of(cls, magnitude: ArrayLike, distance_km: ArrayLike, vs30_m_s: ArrayLike, mechanism: Any) -> "Scenarios":
        kinds = np.asarray(mechanism, dtype=object)
        is_kind = [kinds == name for name in MECHANISMS]
        if len(odd := kinds[~(np.any(is_kind, axis=0) | pd.isna(kinds))]):
            raise ParameterError(f'The mechanism "{odd[0]}" is unknown. Choose from {some(MECHANISMS)}.')
        at = cls(*(np.asarray(value, dtype=float)[..., None] for value in (magnitude, distance_km, vs30_m_s, *is_kind)))
        if (at.distance_km < 0).any() or (at.vs30_m_s <= 0).any():
            raise ParameterError("A distance is negative, or a Vs30 is not positive. Check the scenario.")
        return at


# From the model's whole table, the rows wanted and the scenarios, to ln median and total sigma in ln units.
Kernel = Callable[[pd.DataFrame, Any, Scenarios], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Model:
    """Predicts spectral acceleration in g (domain sa), or Fourier amplitude in cm/s (domain fas)."""

    name: str
    table: pd.DataFrame  # its first column is period_s or frequency_hz
    kernel: Kernel = field(compare=False)
    distance: str  # rjb, rrup or rhypo
    component: str  # rotd50 or geometric_mean
    magnitudes: tuple[float, float]  # the range of validity
    max_distance_km: float
    is_synthetic: bool = False
    uses_vs30: bool = True
    vs30_range_m_s: tuple[float, float] = (150.0, np.inf)  # our own bounds, where a paper gives none

    @property
    def domain(self) -> str:
        return "sa" if self.table.columns[0] == "period_s" else "fas"

    @property
    def ordinates(self) -> Floats:
        return np.unique(self.table.iloc[:, 0].to_numpy(dtype=float))

    def covers(self, ordinates: ArrayLike) -> Any:
        wanted, have = np.asarray(ordinates, dtype=float), self.ordinates
        positive = have[have > 0]
        between = (wanted >= positive.min(initial=np.inf) * (1 - 1e-9)) & (wanted <= have[-1] * (1 + 1e-9))
        return between | ((wanted == 0) & (have[0] == 0))

    def require(self, ordinates: ArrayLike) -> None:
        """Refuse ordinates outside the model. Nothing is extrapolated."""
        wanted, have = np.atleast_1d(np.asarray(ordinates, dtype=float)), self.ordinates
        outside = wanted[~self.covers(wanted)]
        if len(outside):
            what, unit = ("period", "s") if self.domain == "sa" else ("frequency", "Hz")
            spans = ["PGA (0)"] * int(have[0] == 0) + [
                f"{have[have > 0][0]:g} to {have[-1]:g} {unit}" for _ in have[have > 0][:1]
            ]
            raise ParameterError(
                f"The {what} {some(outside.tolist())} {unit} is outside {self.name}, which covers "
                f"{' and '.join(spans)}. Stay within that, or choose another model."
            )

    def predict(
        self,
        ordinates: ArrayLike,
        magnitude: ArrayLike,
        distance_km: ArrayLike,
        vs30_m_s: ArrayLike,
        mechanism: Any,
    ) -> tuple[Floats, Floats]:
        """ln median and sigma (ln), with the ordinates on the last axis. The other arguments broadcast.

        Between tabulated ordinates both are linear in log ordinate. A mechanism is one of
        MECHANISMS, or missing when unknown.
        """
        wanted, have = np.atleast_1d(np.asarray(ordinates, dtype=float)), self.ordinates
        self.require(wanted)
        scenarios = Scenarios.of(magnitude, distance_km, vs30_m_s, mechanism)
        upper = np.searchsorted(have, wanted * (1 - 1e-9)).clip(max=len(have) - 1)
        exact = np.isclose(have[upper], wanted, rtol=1e-8, atol=0)
        lower = np.where(exact, upper, upper - 1)
        share = np.zeros(len(wanted))
        share[~exact] = np.log(wanted[~exact] / have[lower[~exact]]) / np.log(have[upper[~exact]] / have[lower[~exact]])
        rows, back = np.unique(np.concatenate([lower, upper]), return_inverse=True)
        shape = (
            *np.broadcast_shapes(*(np.shape(value)[:-1] for value in vars(scenarios).values())),
            len(rows),
        )
        median, sigma = (np.broadcast_to(value, shape) for value in self.kernel(self.table, rows, scenarios))
        below, above = np.split(back, 2)
        return (
            median[..., below] * (1 - share) + median[..., above] * share,
            sigma[..., below] * (1 - share) + sigma[..., above] * share,
        )

    def beyond_validity(self, magnitude: ArrayLike, distance_km: ArrayLike) -> str | None:
        """How these scenarios exceed what the model was fitted to, if they do. Its formula is applied all the same."""
        low, high, far = np.min(magnitude), np.max(magnitude), np.max(distance_km)
        if (
            self.magnitudes[0] - 1e-6 <= low
            and high <= self.magnitudes[1] + 1e-6
            and far <= self.max_distance_km + 1e-6
        ):
            return None
        return (
            f"{self.name} holds for magnitudes {self.magnitudes[0]:g} to {self.magnitudes[1]:g} within "
            f"{self.max_distance_km:g} km, and is used for {low:.3g} to {high:.3g} within {far:.0f} km"
        )

    def beyond_vs30(self, vs30_m_s: ArrayLike) -> str | None:
        (low, high), given = self.vs30_range_m_s, np.unique(np.asarray(vs30_m_s, dtype=float))
        if not self.uses_vs30 or not len(outside := given[(given < low) | (given > high)]):
            return None
        span = f"from {low:g}" if np.isinf(high) else f"of {low:g} to {high:g}"
        return f"{self.name} holds for Vs30 {span} m/s, and is used for {some(outside.tolist(), 3)}"

    def tabulate(self, ordinates: ArrayLike, *scenario: Any) -> pd.DataFrame:
        """`predict` as rows: one per scenario and ordinate."""
        names = ("magnitude", "distance_km", "vs30_m_s", "mechanism")
        rows = pd.DataFrame(dict(zip(names, map(np.ravel, np.broadcast_arrays(*scenario)), strict=True)))
        median, sigma = self.predict(ordinates, *(rows[name] for name in names))
        for beyond in filter(
            None, (self.beyond_validity(rows.magnitude, rows.distance_km), self.beyond_vs30(rows.vs30_m_s))
        ):
            log.warning(f"{beyond}.")
        rows = rows.merge(pd.DataFrame({self.table.columns[0]: np.atleast_1d(ordinates).astype(float)}), how="cross")
        unit = "median_g" if self.domain == "sa" else "median_cm_s"
        return rows.assign(**{unit: np.exp(median).ravel(), "sigma_ln": sigma.ravel()})


def coefficients(table: pd.DataFrame, rows: Any) -> dict[str, Floats]:
    return {name: table[name].to_numpy(dtype=float)[rows] for name in table}
