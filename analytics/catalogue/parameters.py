"""Parameters of the declustering and rates studies."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, option

ARCHIVE = "archive"


@dataclass(frozen=True, kw_only=True)
class DeclusterParameters(Parameters):
    catalogue: str = option(ARCHIVE, "A loaded catalogue, or `archive` for the events of the strong-motion archive.")
    method: str = option(
        "gardner-knopoff", "How sequences are found.", choices=("gardner-knopoff", "reasenberg", "zaliapin")
    )
    min_magnitude: float | None = option(None, "Use events of at least this magnitude. Default: all.")
    max_depth: float | None = option(None, "Use events down to this depth, km. Default: all.")
    foreshock_window: float = option(
        1.0, "Gardner-Knopoff: the window before an event, over that after it.", low=0, high=1
    )
    crack_radii: float = option(10.0, "Reasenberg: reach of an event, in crack radii.", low=0)
    look_ahead_days: tuple[float, ...] = option(
        (1.0, 10.0), "Reasenberg: shortest and longest look-ahead.", low=0, length=2
    )
    fractal_dimension: float = option(1.6, "Zaliapin: fractal dimension of the epicentres.", low=0.5, high=3)
    b_value: float = option(1.0, "Zaliapin: b of the proximity.", low=0, high=3)
    log_threshold: float | None = option(None, "Zaliapin: log10 of the largest proximity that links. Default: fitted.")


@dataclass(frozen=True, kw_only=True)
class RatesParameters(Parameters):
    sources: str = option(..., "Loaded source zones.")
    catalogue: str = option(..., "A declustering study, whose mainshocks are counted.")
    min_magnitude: float = option(4.5, "Smallest magnitude of the fit and of the sources.", low=0, high=9)
    max_depth: float = option(40.0, "Count events down to this depth, km. An unknown depth counts.", low=0)
    min_events: int = option(20, "A zone with fewer events borrows the b of all zones together.", low=3)

    def upstream(self) -> tuple[str, ...]:
        return (self.catalogue,)
