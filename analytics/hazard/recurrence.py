"""How often a source breaks, and how the branches of a logic tree change that."""

from typing import NamedTuple

import numpy as np

from quakehouse.schema.units import Floats

_MAGNITUDE_STEP = 0.1
_MOMENT_SLOPE = 1.5  # of log10 seismic moment with magnitude


class Recurrence(NamedTuple):
    """A truncated Gutenberg-Richter law, or else an annual rate for each of some magnitudes."""

    a_value: float
    b_value: float
    min_magnitude: float
    max_magnitude: float
    magnitudes: Floats
    rates: Floats

    @property
    def is_listed(self) -> bool:
        return bool(np.isnan(self.a_value))

    def binned(self) -> tuple[Floats, Floats]:
        """Magnitudes and their annual rates. A law is cut into bins of 0.1, of which the last may be narrower."""
        if self.is_listed:
            return np.asarray(self.magnitudes), np.asarray(self.rates)
        n_bins = np.ceil((self.max_magnitude - self.min_magnitude) / _MAGNITUDE_STEP - 1e-6)
        edges = np.minimum(self.min_magnitude + _MAGNITUDE_STEP * np.arange(n_bins + 1), self.max_magnitude)
        above = 10 ** (self.a_value - self.b_value * edges)
        return (edges[:-1] + edges[1:]) / 2, above[:-1] - above[1:]

    def _moment_rate(self) -> float:
        """Up to a constant factor."""
        slope = _MOMENT_SLOPE - self.b_value or 1e-9
        return (
            10**self.a_value
            * self.b_value
            * (10 ** (slope * self.max_magnitude) - 10 ** (slope * self.min_magnitude))
            / slope
        )

    def changed(self, uncertainty: str, value: str) -> "Recurrence | None":
        """By a branch of OpenQuake's. A relative change keeps the moment rate. None if no law results."""
        numbers = [float(word) for word in value.split()]
        new = {
            "abGRAbsolute": self._replace(a_value=numbers[0], b_value=numbers[-1]),
            "maxMagGRAbsolute": self._replace(max_magnitude=numbers[0]),
            "bGRRelative": self._replace(b_value=self.b_value + numbers[0]),
            "maxMagGRRelative": self._replace(max_magnitude=self.max_magnitude + numbers[0]),
        }[uncertainty]
        if self.is_listed or new.b_value <= 0 or not new.min_magnitude < new.max_magnitude <= 10:
            return None
        if uncertainty.endswith("Absolute"):
            return new
        return new._replace(a_value=new.a_value + np.log10(self._moment_rate() / new._moment_rate()))
