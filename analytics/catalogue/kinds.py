"""The studies of a catalogue: declustering, and the rates of source zones."""

from typing import Literal

from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import Many, Parameters, option
from quakehouse.analytics.studies.roles import Role

ARCHIVE = "archive"
HALF_STEP_CORRECTION = "an earlier release misplaced the lower edge of its first magnitude bin"

CATALOGUE = Role(noun="catalogue", load_kinds=("catalogue",), builtins=lambda: (ARCHIVE,))
DECLUSTERING = Role(noun="declustering study", study_kinds=("decluster",))
LOADED_SOURCES = Role(noun="set of sources", load_kinds=("sources",))


class DeclusterParameters(Parameters):
    catalogue: str = option(
        "A loaded catalogue, or archive for the events of the strong-motion archive.", default=ARCHIVE, names=CATALOGUE
    )
    method: Literal["gardner-knopoff", "reasenberg", "zaliapin"] = option(
        "How sequences are found.", default="gardner-knopoff"
    )
    min_magnitude: float | None = option("Use events of at least this magnitude. Default: all.", default=None)
    max_depth: float | None = option("Use events down to this depth, km. Default: all.", default=None)
    foreshock_window: float = option(
        "Gardner-Knopoff: the window before an event, over that after it.", default=1.0, low=0, high=1
    )
    crack_radii: float = option("Reasenberg: reach of an event, in crack radii.", default=10.0, low=0)
    look_ahead_days: Many[float] = option(
        "Reasenberg: shortest and longest look-ahead.", default=(1.0, 10.0), low=0, length=2
    )
    fractal_dimension: float = option("Zaliapin: fractal dimension of the epicentres.", default=1.6, low=0.5, high=3)
    b_value: float = option("Zaliapin: b of the proximity.", default=1.0, low=0, high=3)
    log_threshold: float | None = option(
        "Zaliapin: log10 of the largest proximity that links. Default: fitted.", default=None
    )


class RatesParameters(Parameters):
    sources: str = option("Loaded source zones.", names=LOADED_SOURCES)
    catalogue: str = option("A declustering study, whose mainshocks are counted.", names=DECLUSTERING)
    min_magnitude: float = option("Smallest magnitude of the fit and of the sources.", default=4.5, low=0, high=9)
    max_depth: float = option("Count events down to this depth, km. An unknown depth counts.", default=40.0, low=0)
    min_events: int = option("A zone with fewer events borrows the b of all zones together.", default=20, low=3)


DECLUSTER = StudyKind(
    name="decluster",
    parameters=DeclusterParameters,
    module="quakehouse.analytics.catalogue.decluster_study",
    purpose="Sort the events of a catalogue, or of the archive, into sequences.",
    example="mains --catalogue cpti15",
    title="Declustering",
    method="Gardner and Knopoff (1974), Reasenberg (1985) or Zaliapin et al. (2008)",
    figures="quakehouse.web.figures.catalogue:declustering",
    corrections=(
        Correction(
            reason="an earlier release left out events whose magnitude equals its limit but for a rounding error",
            applies="quakehouse.analytics.catalogue.decluster_study:lost_events_at_limit",
        ),
    ),
)


RATES = StudyKind(
    name="rates",
    parameters=RatesParameters,
    module="quakehouse.analytics.catalogue.rates_study",
    purpose="Fit Gutenberg-Richter rates to source zones. The study's name then serves as sources.",
    example="fitted --sources zs9 --catalogue mains",
    title="Source rates",
    method="Weichert (1980)",
    figures="quakehouse.web.figures.catalogue:rates",
    corrections=(
        Correction(
            reason=HALF_STEP_CORRECTION, applies="quakehouse.analytics.catalogue.rates_study:had_wrong_threshold"
        ),
    ),
)
