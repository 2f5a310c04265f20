"""Parameters of the station study."""

from dataclasses import dataclass

from quakehouse.analytics.ground_motion.parameters import MODEL_HELP, RecordParameters, study_behind
from quakehouse.analytics.options import option


@dataclass(frozen=True, kw_only=True)
class StationParameters(RecordParameters):
    model: str = option("ita18", f"Model that the residuals are taken from: {MODEL_HELP}")
    reference_vs30: float = option(800.0, "Vs30 at which the model is evaluated, m/s.", low=100, high=3000)
    min_records: int = option(5, "Cluster the stations with at least this many records.", low=1)
    clusters: int = option(8, "Number of k-means clusters.", low=2, high=26)
    starts: int = option(50, "Random starts of k-means.", low=1)
    cluster_periods: tuple[float, ...] = option((0.0, 5.0), "First and last period to cluster on, s.", low=0, length=2)
    cluster_frequencies: tuple[float, ...] = option((0.2, 20.0), "The same for Fourier spectra, Hz.", low=0, length=2)
    domain: str = option(
        "auto", "Spectra to cluster on. auto is fas if that covers 80% as many stations.", choices=("auto", "sa", "fas")
    )
    proxy_records: int = option(3, "Compute H/V and kappa0 for stations with at least this many records.", low=1)
    band: float = option(1.96, "Half-width of a cluster's band, in standard deviations.", low=0)
    draws: int = option(100, "Redraws of the site terms behind p_reference.", low=0)
    seed: int = option(0, "Seed of the random numbers.", low=0, high=2**31)

    def upstream(self) -> tuple[str, ...]:
        return (study_behind(self.model),)
