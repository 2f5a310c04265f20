"""The station study: which stations stand on reference rock."""

from typing import Literal

from quakehouse.analytics.ground_motion.kinds import MODEL, MODEL_HELP, RecordParameters
from quakehouse.analytics.studies.kind import StudyKind
from quakehouse.analytics.studies.parameters import Many, option

DEFAULT_STUDY = "default"  # follows the archive by itself


class StationParameters(RecordParameters):
    study: str = option("Name for the results.", default=DEFAULT_STUDY, is_stored=False, kw_only=False)
    model: str = option(f"Model that the residuals are taken from: {MODEL_HELP}", default="ita18", names=MODEL)
    reference_vs30: float = option("Vs30 at which the model is evaluated, m/s.", default=800.0, low=100, high=3000)
    min_records: int = option("Cluster the stations with at least this many records.", default=5, low=1)
    clusters: int = option("Number of k-means clusters.", default=8, low=2, high=26)
    starts: int = option("Random starts of k-means.", default=50, low=1)
    cluster_periods: Many[float] = option(
        "First and last period to cluster on, s.", default=(0.0, 5.0), low=0, length=2
    )
    cluster_frequencies: Many[float] = option("The same for Fourier spectra, Hz.", default=(0.2, 20.0), low=0, length=2)
    domain: Literal["auto", "sa", "fas"] = option(
        "Spectra to cluster on. auto is fas if that covers 80% as many stations.", default="auto"
    )
    proxy_records: int = option(
        "Compute H/V and kappa0 for stations with at least this many records.", default=3, low=1
    )
    band: float = option("Half-width of a cluster's band, in standard deviations.", default=1.96, low=0)
    draws: int = option("Redraws of the site terms behind p_reference.", default=100, low=0)
    seed: int = option("Seed of the random numbers.", default=0, low=0, high=2**31)


STATIONS = StudyKind(
    name="stations",
    parameters=StationParameters,
    module="quakehouse.analytics.stations.study",
    purpose="Rank the stations as reference rock.",
    example="rrup --model ita18-rrup",
    title="Reference-rock stations",
    method="Lanzano, Felicetta and Pacor (2020)",
    figures="quakehouse.web.figures.stations:section",
)
