"""Parameters of the studies that compare records with a model."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, option


@dataclass(frozen=True, kw_only=True)
class RecordParameters(Parameters):
    """Which records and ordinates are used (Lanzano et al. 2020, chapter 2)."""

    max_distance: float = option(220.0, "Use records within this distance, km.", low=1)
    max_depth: float = option(30.0, "Use events shallower than this, km.", low=1)
    exclude_events: tuple[str, ...] = option((), "Events to leave out, such as volcanic and subduction ones.")
    usable_fraction: float = option(
        0.8, "An ordinate is usable when period x high-pass corner is at most this.", low=0.01
    )
