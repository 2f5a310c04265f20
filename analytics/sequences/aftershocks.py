"""Simulates the times, magnitudes and positions of one mainshock's aftershocks.

Events are the rows of an array with the COLUMNS. Equations are those of Šipčić et al. (2023).
"""

import numpy as np

from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.sequences import omori
from quakehouse.analytics.sequences.kinds import SequenceParameters
from quakehouse.schema.errors import StudyError
from quakehouse.schema.units import Floats

COLUMNS = ["time_days", "magnitude", "east_km", "north_km", "generation"]
TIME, MAGNITUDE, EAST, NORTH, GENERATION = range(len(COLUMNS))
POSITION = slice(EAST, NORTH + 1)

_MOST_EVENTS = 200_000
_RUPTURE_LENGTHS = 3
_LARGEST_POWER = 1e30  # keeps the far tail of Eq. 7 finite


def mainshock(magnitude: float) -> Floats:
    """The one event of generation 0, at time 0 and at the origin."""
    events = np.zeros((1, len(COLUMNS)))
    events[:, MAGNITUDE] = magnitude
    return events


def zone_radius_km(magnitude: float) -> float:
    """How far a mainshock's aftershocks reach: three rupture lengths, by Wells and Coppersmith (1994)."""
    length_km = rupture_size_km(magnitude)[0]
    return _RUPTURE_LENGTHS * float(length_km)


def _in_random_directions(radii_km: Floats, random: np.random.Generator) -> Floats:
    """East and north of a point at each of these distances."""
    angles = random.uniform(0, 2 * np.pi, len(radii_km))
    return radii_km[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def _refuse_runaway(n_events: float, magnitude: float) -> None:
    if n_events > _MOST_EVENTS:
        raise StudyError(
            f"A mainshock of magnitude {magnitude:g} runs away to over {_MOST_EVENTS:,} aftershocks. "
            "Lower the productivity, or raise the smallest magnitude."
        )


def _omori_magnitudes(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    expected = omori.mean_count(
        magnitude,
        lowest=rules.min_magnitude,
        a=rules.omori_a,
        b=rules.omori_b,
        c_days=rules.omori_c,
        p=rules.omori_p,
        window_days=rules.window_days,
    )
    _refuse_runaway(expected, magnitude)
    n_events = random.poisson(expected)
    return omori.magnitudes(random.random(n_events), rules.omori_b, rules.min_magnitude, magnitude)


def _single_generation(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """Omori's aftershocks, or Båth's one, with times from the Omori decay and positions uniform on a disc."""
    if rules.model == "bath":
        sizes = np.array([magnitude - rules.bath_difference])
    else:
        sizes = _omori_magnitudes(magnitude, rules, random)
    n_events = len(sizes)
    days = omori.delays_days(1 - random.random(n_events), rules.omori_c, rules.omori_p, rules.window_days)
    disc_km = min(zone_radius_km(magnitude), rules.radius) if rules.location == "spread" else 0.0
    positions = _in_random_directions(disc_km * np.sqrt(random.random(n_events)), random)
    return np.column_stack([days, sizes, positions, np.ones(n_events)])


def _expected_offspring(parents: Floats, rules: SequenceParameters) -> Floats:
    """Each parent's mean number of direct offspring (Eq. 6), in what is left of the window."""
    days_left = rules.window_days - parents[:, TIME]
    share_in_window = 1 - (1 + days_left / rules.etas_c) ** (1 - rules.etas_p)
    above_lowest = parents[:, MAGNITUDE] - rules.etas_min_magnitude
    return rules.etas_a * np.exp(rules.etas_alpha * above_lowest) * share_in_window.clip(0)


def _offspring(parents: Floats, largest: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """One child for each row of `parents` (Eqs. 7-9, corrected), of magnitude `largest` at most."""
    u_distance, u_time, u_magnitude = 1 - random.random((3, len(parents)))
    above_lowest = parents[:, MAGNITUDE] - rules.etas_min_magnitude
    scale_km = rules.etas_d * np.exp(rules.etas_gamma * above_lowest / 2)
    power = np.minimum(u_distance ** (1 / (1 - rules.etas_q)), _LARGEST_POWER)
    days_left = rules.window_days - parents[:, TIME]

    children = parents.copy()
    children[:, POSITION] += _in_random_directions(scale_km * np.sqrt(power - 1), random)
    children[:, TIME] += omori.delays_days(u_time, rules.etas_c, rules.etas_p, days_left)
    children[:, MAGNITUDE] = omori.magnitudes(u_magnitude, rules.etas_b, rules.etas_min_magnitude, largest)
    children[:, GENERATION] += 1
    return children


def _etas(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """Every generation of the epidemic-type model. An event outside the window or the radius has no offspring."""
    events = np.empty((0, len(COLUMNS)))
    if magnitude <= rules.etas_min_magnitude:
        return events
    parents = mainshock(magnitude)
    while len(parents):
        expected = _expected_offspring(parents, rules)
        _refuse_runaway(len(events) + expected.sum(), magnitude)
        parent_of_each_child = np.repeat(parents, random.poisson(expected), axis=0)
        children = _offspring(parent_of_each_child, magnitude, rules, random)
        parents = children[np.hypot(children[:, EAST], children[:, NORTH]) <= rules.radius]
        events = np.concatenate([events, parents])
    return events


def simulate(magnitude: float, rules: SequenceParameters, random: np.random.Generator) -> Floats:
    """A row of COLUMNS for each aftershock, in order of time. Positions are relative to the mainshock."""
    generate = _etas if rules.model == "etas" else _single_generation
    events = generate(magnitude, rules, random)
    return events[np.argsort(events[:, TIME], kind="stable")]
