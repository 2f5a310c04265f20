"""Parameters of the sequences, pairs and omori studies."""

import math
from dataclasses import dataclass

from quakehouse.analytics.ground_motion.parameters import RecordParameters, study_behind
from quakehouse.analytics.options import Parameters, option
from quakehouse.analytics.selection.parameters import PoolParameters
from quakehouse.schema.messages import QuakehouseError


@dataclass(frozen=True, kw_only=True)
class SequenceParameters(PoolParameters):
    """The Omori defaults are from Lolli and Gasperini (2003), and those of ETAS from Shcherbakov and Kothari (2025)."""

    mainshocks: str = option(..., "A conditional-spectrum study.")
    model: str = option("omori", "How aftershocks are simulated.", choices=("omori", "etas", "bath"))
    realisations: int = option(10, "Sequences for each mainshock record.", low=1)
    window_days: float = option(365.0, "Length of a sequence, days.", low=0.01)
    radius: float = option(100.0, "Aftershocks stay within this distance of the mainshock, km.", low=0)
    location: str = option(
        "spread", "Omori and Båth: within three rupture lengths, or at the epicentre.", choices=("spread", "epicentre")
    )
    threshold: float = option(
        0.2, "Give a record to the aftershocks whose conditioning measure exceeds this, g.", low=0
    )
    min_magnitude: float = option(4.0, "Omori: smallest aftershock.", low=2, high=8)
    omori: str | None = option(None, "An omori study, whose fit replaces the next four.")
    omori_a: float = option(-1.66, "Omori: productivity.", low=-6, high=2)
    omori_b: float = option(0.96, "Omori: b of the magnitudes.", low=0.2, high=3)
    omori_p: float = option(0.93, "Omori: exponent of the decay.", low=0.1, high=4)
    omori_c: float = option(0.0295, "Omori: delay, days.", low=1e-6)
    etas_min_magnitude: float = option(3.0, "ETAS: smallest magnitude, to which its parameters refer.", low=0, high=8)
    etas_a: float = option(0.3239, "ETAS: direct offspring of the smallest event.", low=0)
    etas_alpha: float = option(1.496, "ETAS: growth of that with magnitude.", low=0)
    etas_b: float = option(1.03, "ETAS: b of the magnitudes.", low=0.2, high=3)
    etas_p: float = option(1.16, "ETAS: exponent of the decay in time.", low=0.1, high=4)
    etas_c: float = option(0.00915, "ETAS: delay, days.", low=1e-6)
    etas_d: float = option(1.008, "ETAS: scale of the distances, km.", low=0)
    etas_q: float = option(1.854, "ETAS: exponent of the decay in space.", low=1.01)
    etas_gamma: float = option(1.02, "ETAS: growth of the distances with magnitude.", low=0, high=5)
    bath_difference: float = option(1.2, "Båth: how much smaller the one aftershock is.", low=0, high=4)
    rho0: float = option(0.7, "Mainshock and aftershock correlate as rho0 x Baker-Jayaram.", low=-1, high=1)
    pairs: str | None = option(None, "A pairs study or a loaded table of correlations, in place of --rho0.")
    seed: int = option(0, "Seed of the random numbers.", low=0)

    def check(self) -> None:
        if self.model != "etas":
            return
        if self.omori:
            raise QuakehouseError("--model etas cannot use an --omori fit, which is of a whole sequence. Drop one.")
        beta = self.etas_b * math.log(10)
        if self.etas_p <= 1 or self.etas_alpha >= beta:
            cause = "--etas-p is not above 1" if self.etas_p <= 1 else f"--etas-alpha is not below b ln 10 = {beta:.3f}"
            raise QuakehouseError(f"This ETAS process never dies out, because {cause}. Correct it.")
        if (offspring := self.etas_a * beta / (beta - self.etas_alpha)) >= 1:
            raise QuakehouseError(
                f"This ETAS process never dies out: each event has {offspring:.2f} offspring. Lower --etas-a or --etas-alpha."
            )

    def upstream(self) -> tuple[str | None, ...]:
        return (self.mainshocks, self.omori, self.pairs)


@dataclass(frozen=True, kw_only=True)
class PairParameters(RecordParameters):
    catalogue: str = option(..., "A declustering study of the archive's events.")
    model: str = option("ita18", "Ground-motion model that the residuals are taken from.")
    max_period: float = option(3.0, "Longest period, s.", low=0.1)

    def upstream(self) -> tuple[str, ...]:
        return (self.catalogue, study_behind(self.model))


@dataclass(frozen=True, kw_only=True)
class OmoriParameters(Parameters):
    catalogue: str = option(..., "A loaded catalogue.")
    mainshock: str | None = option(
        None, "Its event_id, or a day such as 2009-04-06 for that day's largest. Default: the largest."
    )
    min_magnitude: float = option(3.0, "Smallest aftershock. The catalogue must be complete from there.")
    radius: float | None = option(
        None, "Count aftershocks within this distance, km. Default: three rupture lengths.", low=0.1
    )
    start_days: float = option(0.0, "Leave out this long after the mainshock, when small events are missed.", low=0)
    window_days: float = option(365.0, "Count aftershocks until this long after it.", low=0.01)
