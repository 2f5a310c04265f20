"""The station study: which stations stand on reference rock."""

from typing import Literal

from quakehouse.analytics.ground_motion.kinds import MODEL, MODEL_HELP, RecordParameters
from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import Many, option

DEFAULT_STUDY = "default"  # follows the archive by itself


class StationParameters(RecordParameters):
    study: str = option("Name for the results.", default=DEFAULT_STUDY, is_stored=False, kw_only=False)
    model: str = option(f"Model that the residuals are taken from: {MODEL_HELP}", default="ita18", names=MODEL)
    reference_vs30: float = option("Vs30 at which the model is evaluated, m/s.", default=800.0, low=100, high=3000)
    min_records: int = option("Cluster the stations with at least this many records.", default=5, low=1)
    clusters: int = option("Number of k-means clusters.", default=8, low=2, high=26)
    clustering: Literal["consensus", "kmeans"] = option(
        "The majority of many reweighted runs, or the single k-means of Lanzano et al. (2020).", default="consensus"
    )
    runs: int = option("consensus: runs that vote.", default=3000, low=1, high=1_000_000)
    starts: int = option("kmeans: random starts.", default=50, low=1)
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
    draws: int = option(
        "kmeans: redraws behind p_reference. With either method, 0 leaves it empty.", default=100, low=0
    )
    seed: int = option("Seed of the random numbers.", default=0, low=0, high=2**31)

    def excluded_doubts(self) -> set[str]:
        """Volcanic events attenuate in their own way, which would pass for the ground of the stations near them."""
        return super().excluded_doubts() | ({"volcanic"} - set(self.allow))


STATIONS = StudyKind(
    name="stations",
    parameters=StationParameters,
    module="quakehouse.analytics.stations.study",
    purpose="Rank the stations as reference rock.",
    example="rrup --model ita18-rrup",
    title="Reference-rock stations",
    method="Lanzano, Felicetta and Pacor (2020)",
    figures="quakehouse.web.figures.stations:section",
    advice="quakehouse.analytics.stations.advice:advice",
    corrections=(
        Correction(
            reason="its clusters came from a single k-means, and are now the majority of many runs",
            applies="quakehouse.analytics.stations.study:has_clusters",
        ),
    ),
)
