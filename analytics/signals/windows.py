"""Where an earthquake begins in a record, and where its S waves are. Components are on the first axis."""

from typing import NamedTuple

import numpy as np

from quakehouse.schema.units import Floats

_S_MINUS_P_S_PER_KM = 1 / 3.5 - 1 / 6.0
_S_LEAD_S = 0.5  # the window opens this long before the S waves are due
_S_ENERGY_SHARES = (0.05, 0.9)
_SHORTEST_S_WINDOW_S = 10.0
_LEAST_SIDE = 10  # samples on either side of an onset


class Window(NamedTuple):
    """In samples, without the last."""

    first: int
    last: int


def tapered(motion: Floats, share: float) -> Floats:
    """With a half-cosine over this share of its length at each end."""
    n_samples = motion.shape[-1]
    n_tapered = int(share * n_samples)
    ramp = np.sin(np.pi / 2 * np.arange(n_tapered) / max(n_tapered, 1)) ** 2
    return motion * np.concatenate([ramp, np.ones(n_samples - 2 * n_tapered), ramp[::-1]])


def energy_reached(motions: Floats, shares: tuple[float, ...]) -> list[int]:
    """The samples by which these shares of the summed squares have come."""
    running = np.cumsum(np.square(motions).sum(axis=0))
    return np.searchsorted(running, np.array(shares) * running[-1]).tolist()


def _change_of_variance(power: Floats) -> int:
    """The least of Akaike's criterion for two stationary parts (Maeda 1985)."""
    n_samples = len(power)
    if n_samples <= 2 * _LEAST_SIDE:
        return 0
    before = np.arange(_LEAST_SIDE, n_samples - _LEAST_SIDE)
    running, floor = np.cumsum(power), 1e-12 * power.mean() + 1e-300
    after = n_samples - before
    early, late = running[before - 1] / before, (running[-1] - running[before - 1]) / after
    return int(before[np.argmin(before * np.log(early + floor) + after * np.log(np.abs(late) + floor))])


def onset(motions: Floats, step_s: float) -> int:
    """The first sample of the P waves: the sharpest rise before the strongest motion, or an earlier one by a factor of 4."""
    power = np.square(motions).sum(axis=0)
    found = _change_of_variance(power[: power.argmax() + 1])
    earlier = _change_of_variance(power[:found])
    is_p_wave = earlier * step_s > 1 and power[earlier:found].mean() > 16 * power[:earlier].mean() > 0
    return earlier if is_p_wave else found


def s_window(horizontals: Floats, step_s: float, first_p: int, hypocentral_km: float | None) -> Window:
    """From the S waves' arrival until 90% of the horizontals' energy has come, and for at least 10 s.

    They arrive when the distance says, or with the first 5% of the energy if that is earlier.
    """
    by_energy, last = energy_reached(horizontals, _S_ENERGY_SHARES)
    by_distance = first_p + (hypocentral_km or np.inf) * _S_MINUS_P_S_PER_KM / step_s
    first = max(int(min(by_distance, by_energy) - _S_LEAD_S / step_s), 0)
    return Window(first, min(max(last, first + round(_SHORTEST_S_WINDOW_S / step_s)), horizontals.shape[-1]))
