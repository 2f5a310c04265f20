"""Parameters of the studies that compare records with a model."""

from dataclasses import dataclass

from quakehouse.analytics.options import Parameters, option

OWN_CORRECTION = "ita18-ref:"
MODEL_HELP = "ita18, ita18-rrup, ita18-ref, ita18-ref:STUDY, ba08, bindi14, akkar14, a calibration or a loaded table."
CORRELATION_HELP = (
    "Correlations between periods: baker-jayaram, residuals:STUDY, fitted:STUDY, castellanos or a loaded table."
)


def study_behind(model: str) -> str:
    """The name of the study that a model would come from."""
    return model.removeprefix(OWN_CORRECTION)


@dataclass(frozen=True, kw_only=True)
class RecordParameters(Parameters):
    """Which records and ordinates are used (Lanzano et al. 2020, chapter 2)."""

    max_distance: float = option(220.0, "Use records within this distance, km.", low=1)
    max_depth: float = option(30.0, "Use events shallower than this, km.", low=1)
    exclude_events: tuple[str, ...] = option((), "Events to leave out, such as volcanic and subduction ones.")
    one_per_station: bool = option(True, "Count co-located instruments once, preferring the accelerometer.")
    include_peer: bool = option(False, "Use NGA-West2 and AT2 records too.")
    usable_fraction: float = option(
        0.8, "An ordinate is usable when period x high-pass corner is at most this.", low=0.01
    )


@dataclass(frozen=True, kw_only=True)
class CalibrationParameters(RecordParameters):
    domain: str = option("sa", "Response spectra or Fourier spectra.", choices=("sa", "fas"))
    distance: str = option("rjb", "Joyner-Boore or rupture distance.", choices=("rjb", "rrup"))
    mh: float | None = option(None, "Hinge magnitude. Default: ITA18's at each ordinate.", low=3, high=9)
    mref: float | None = option(None, "Reference magnitude. Default: ITA18's.", low=0, high=9)
    h: float | None = option(None, "Pseudo-depth, km. Default: ITA18's.", low=0.1, high=50)
