"""The calibration study, and the names and parameters that every study with a ground-motion model shares."""

from typing import Literal

from quakehouse.analytics.ground_motion.models import published_models
from quakehouse.analytics.records.kinds import ScreeningParameters
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import Many, option
from quakehouse.analytics.studies.roles import Role

DEFAULT_MODEL = "builtin:ita18"
MODEL_HELP = (
    "a builtin model such as ita18, ba08, bindi14 or akkar14, ita18-ref:STUDY, a calibration or a loaded table."
)
CORRELATION_HELP = (
    "Correlations between periods: baker-jayaram, residuals:STUDY, fitted:STUDY, castellanos or a loaded table."
)

MODEL = Role(
    noun="model",
    study_kinds=("calibrate",),
    load_kinds=("model",),
    builtins=published_models,
    station_prefixes=("ita18-ref",),
)
CORRELATION = Role(
    noun="correlation",
    load_kinds=("correlation",),
    builtins=lambda: ("baker-jayaram", "castellanos"),
    station_prefixes=("residuals", "fitted"),
)


class RecordParameters(ScreeningParameters):
    """Which records and ordinates are used (Lanzano et al. 2020, chapter 2)."""

    max_distance: float = option("Use records within this distance, km.", default=220.0, low=1)
    max_depth: float = option("Use events shallower than this, km.", default=30.0, low=1)
    exclude_events: Many[str] = option("Events to leave out, such as volcanic and subduction ones.", default=())
    one_per_station: bool = option("Count co-located instruments once, preferring the accelerometer.", default=True)
    include_peer: bool = option("Use NGA-West2 and AT2 records too.", default=False)
    usable_fraction: float = option(
        "An ordinate is usable when period x high-pass corner is at most this.", default=0.8, low=0.01
    )


class CalibrationParameters(RecordParameters):
    domain: Literal["sa", "fas"] = option("Response spectra or Fourier spectra.", default="sa")
    distance: Literal["rjb", "rrup"] = option("Joyner-Boore or rupture distance.", default="rjb")
    mh: float | None = option("Hinge magnitude. Default: ITA18's at each ordinate.", default=None, low=3, high=9)
    mref: float | None = option("Reference magnitude. Default: ITA18's.", default=None, low=0, high=9)
    h: float | None = option("Pseudo-depth, km. Default: ITA18's.", default=None, low=0.1, high=50)


CALIBRATE = StudyKind(
    name="calibrate",
    parameters=CalibrationParameters,
    module="quakehouse.analytics.ground_motion.calibration",
    purpose="Fit the ITA18 form to the archive. The study's name then serves as a model.",
    example="mine --domain sa",
    title="Calibration",
    method="Lanzano et al. (2019)",
    figures="quakehouse.web.figures.ground_motion:calibration",
)
