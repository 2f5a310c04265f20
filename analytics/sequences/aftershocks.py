"""Simulates the times, magnitudes and positions of one mainshock's aftershocks."""

import numpy as np

from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.sequences import omori
from quakehouse.analytics.sequences.kinds import SequenceParameters
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats

COLUMNS = ["time_days", "magnitude", "east_km", "north_km", "generation"]
_MOST_EVENTS = 200_000


def _around(radii_km: Floats, random: np.random.Generator) -> Floats:
    angles = random.uniform(0, 2 * np.pi, len(radii_km))
    return radii_km[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _check_size(n: float, magnitude: float) -> None:
    if n > _MOST_EVENTS:
        raise StudyError(
            f"A mainshock of magnitude {magnitude:g} runs away to over {_MOST_EVENTS:,} aftershocks. "
            "Lower the productivity, or raise the smallest magnitude."
        )


def _single_generation(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """Omori, or Båth's one aftershock with a time from the same decay."""
    if rules.model == "bath":
        sizes = np.array([magnitude - rules.bath_difference])
    else:
        mean = omori.mean_count(
            magnitude,
            rules.min_magnitude,
            rules.omori_a,
            rules.omori_b,
            rules.omori_c,
            rules.omori_p,
            rules.window_days,
        )
        _check_size(mean, magnitude)
        sizes = omori.magnitudes(random.random(random.poisson(mean)), rules.omori_b, rules.min_magnitude, magnitude)
    days = omori.delays_days(1 - random.random(len(sizes)), rules.omori_c, rules.omori_p, rules.window_days)
    reach = min(3 * float(rupture_size_km(magnitude)[0]), rules.radius) * (rules.location == "spread")
    return np.column_stack(
        [days, sizes, _around(reach * np.sqrt(random.random(len(sizes))), random), np.ones(len(sizes))]
    )


def _etas(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """Eqs. 6-9, corrected. No event exceeds the mainshock, and one outside the window has no offspring."""
    lowest, c, p = rules.etas_min_magnitude, rules.etas_c, rules.etas_p
    parents, generations = np.array([[0, magnitude, 0, 0, 0.0]]), [np.empty((0, len(COLUMNS)))]
    while len(parents) and magnitude > lowest:
        in_window = 1 - (1 + (rules.window_days - parents[:, 0]) / c) ** (1 - p)
        means = rules.etas_a * np.exp(rules.etas_alpha * (parents[:, 1] - lowest)) * in_window.clip(0)
        _check_size(means.sum() + sum(map(len, generations)), magnitude)
        children = np.repeat(parents, random.poisson(means), axis=0)
        u = 1 - random.random((3, len(children)))
        scale = rules.etas_d * np.exp(rules.etas_gamma * (children[:, 1] - lowest) / 2)
        children[:, 2:4] += _around(scale * np.sqrt(np.minimum(u[0] ** (1 / (1 - rules.etas_q)), 1e30) - 1), random)
        children[:, 0] += omori.delays_days(u[1], c, p, rules.window_days - children[:, 0])
        children[:, 1] = omori.magnitudes(u[2], rules.etas_b, lowest, magnitude)
        children[:, 4] += 1
        generations.append(parents := children[np.hypot(children[:, 2], children[:, 3]) <= rules.radius])
    return np.concatenate(generations)


def simulate(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """A row of COLUMNS for each aftershock, in order of time. Positions are relative to the mainshock."""
    events = (_etas if rules.model == "etas" else _single_generation)(magnitude, rules, random)
    return events[np.argsort(events[:, 0], kind="stable")]
