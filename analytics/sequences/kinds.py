"""The studies of aftershocks: simulated sequences, recorded pairs, and the Omori law."""

import math
from typing import Literal

from quakehouse.analytics.catalogue.kinds import CATALOGUE, DECLUSTERING, HALF_STEP_CORRECTION
from quakehouse.analytics.ground_motion.kinds import MODEL, RecordParameters
from quakehouse.analytics.selection.kinds import PoolParameters
from quakehouse.analytics.studies.kind import Correction, StudyKind
from quakehouse.analytics.studies.parameters import Parameters, option
from quakehouse.analytics.studies.roles import Role
from quakehouse.schema.errors import ParameterError

MAINSHOCKS = Role(noun="conditional-spectrum study", study_kinds=("select_conditional",))
OMORI_FIT = Role(noun="omori study", study_kinds=("omori",))
PAIR_CORRELATION = Role(noun="pairs study or table", study_kinds=("pairs",), load_kinds=("correlation",))
SEQUENCES_STUDY = Role(noun="sequences study", study_kinds=("sequences",))


class SequenceParameters(PoolParameters):
    """The defaults are from Lolli and Gasperini (2003) for Omori, and Shcherbakov and Kothari (2025) for ETAS."""

    mainshocks: str = option("A conditional-spectrum study.", names=MAINSHOCKS)
    model: Literal["omori", "etas", "bath"] = option("How aftershocks are simulated.", default="omori")
    inherit_limits: bool = option(
        "Limits of the pool that are left at their defaults take the mainshock study's.", default=True
    )
    realisations: int = option("Sequences for each mainshock record.", default=10, low=1)
    window_days: float = option("Length of a sequence, days.", default=365.0, low=0.01)
    radius: float = option("Aftershocks stay within this distance of the mainshock, km.", default=100.0, low=0)
    location: Literal["spread", "epicentre"] = option(
        "Omori and Båth: within three rupture lengths, or at the epicentre.", default="spread"
    )
    threshold: float = option(
        "Give a record to the aftershocks whose conditioning measure exceeds this, g.", default=0.2, low=0
    )
    min_magnitude: float = option("Omori: smallest aftershock.", default=4.0, low=2, high=8)
    omori: str | None = option("An omori study, whose fit replaces the next four.", default=None, names=OMORI_FIT)
    omori_a: float = option("Omori: productivity.", default=-1.66, low=-6, high=2)
    omori_b: float = option("Omori: b of the magnitudes.", default=0.96, low=0.2, high=3)
    omori_p: float = option("Omori: exponent of the decay.", default=0.93, low=0.1, high=4)
    omori_c: float = option("Omori: delay, days.", default=0.0295, low=1e-6)
    etas_min_magnitude: float = option(
        "ETAS: smallest magnitude, to which its parameters refer.", default=3.0, low=0, high=8
    )
    etas_a: float = option("ETAS: direct offspring of the smallest event.", default=0.3239, low=0)
    etas_alpha: float = option("ETAS: growth of that with magnitude.", default=1.496, low=0)
    etas_b: float = option("ETAS: b of the magnitudes.", default=1.03, low=0.2, high=3)
    etas_p: float = option("ETAS: exponent of the decay in time.", default=1.16, low=0.1, high=4)
    etas_c: float = option("ETAS: delay, days.", default=0.00915, low=1e-6)
    etas_d: float = option("ETAS: scale of the distances, km.", default=1.008, low=0)
    etas_q: float = option("ETAS: exponent of the decay in space.", default=1.854, low=1.01)
    etas_gamma: float = option("ETAS: growth of the distances with magnitude.", default=1.02, low=0, high=5)
    bath_difference: float = option("Båth: how much smaller the one aftershock is.", default=1.2, low=0, high=4)
    rho0: float = option("Mainshock and aftershock correlate as rho0 x Baker-Jayaram.", default=0.7, low=-1, high=1)
    pairs: str | None = option(
        "A pairs study or a loaded table of correlations, in place of `rho0`.", default=None, names=PAIR_CORRELATION
    )
    seed: int = option("Seed of the random numbers.", default=0, low=0)

    def check(self) -> None:
        if self.model != "etas":
            return
        if self.omori:
            raise ParameterError('`model="etas"` cannot use an `omori` fit, which is of a whole sequence. Drop one.')
        self._check_that_etas_dies_out()

    def _check_that_etas_dies_out(self) -> None:
        """On average, an event must have fewer than one direct offspring."""
        never = "This ETAS process never dies out"
        beta = self.etas_b * math.log(10)
        if self.etas_p <= 1:
            raise ParameterError(f"{never}, because `etas_p` is not above 1. Correct it.")
        if self.etas_alpha >= beta:
            raise ParameterError(f"{never}, because `etas_alpha` is not below b ln 10 = {beta:.3f}. Correct it.")
        offspring = self.etas_a * beta / (beta - self.etas_alpha)
        if offspring >= 1:
            raise ParameterError(f"{never}: each event has {offspring:.2f} offspring. Lower `etas_a` or `etas_alpha`.")


class PairParameters(RecordParameters):
    catalogue: str = option("A declustering study of the archive's events.", names=DECLUSTERING)
    model: str = option("Ground-motion model that the residuals are taken from.", default="ita18", names=MODEL)
    max_period: float = option("Longest period, s.", default=3.0, low=0.1)


class OmoriParameters(Parameters):
    catalogue: str = option("A loaded catalogue.", names=CATALOGUE)
    mainshock: str | None = option(
        "Its event_id, or a day such as 2009-04-06 for that day's largest. Default: the largest.", default=None
    )
    min_magnitude: float = option("Smallest aftershock. The catalogue must be complete from there.", default=3.0)
    radius: float | None = option(
        "Count aftershocks within this distance, km. Default: three rupture lengths.", default=None, low=0.1
    )
    start_days: float = option(
        "Leave out this long after the mainshock, when small events are missed.", default=0.0, low=0
    )
    window_days: float = option("Count aftershocks until this long after it.", default=365.0, low=0.01)


SEQUENCES = StudyKind(
    name="sequences",
    parameters=SequenceParameters,
    module="quakehouse.analytics.sequences.study",
    purpose="Simulate aftershocks for each mainshock record, and select their records.",
    example="seq --mainshocks cs --model omori",
    title="Sequences",
    method="Šipčić et al. (2023)",
    figures="quakehouse.web.figures.sequences:sequences",
    corrections=(
        Correction(reason="its draws were not truncated as the hazard is, and its pool ignored the mainshocks' limits"),
    ),
)


PAIRS = StudyKind(
    name="pairs",
    parameters=PairParameters,
    module="quakehouse.analytics.sequences.pair_study",
    purpose="Estimate the correlation of mainshocks and aftershocks from the archive's pairs.",
    example="measured --catalogue archive_sequences",
    title="Aftershock pairs",
    method="Šipčić et al. (2023)",
    figures="quakehouse.web.figures.sequences:pairs",
)


OMORI = StudyKind(
    name="omori",
    parameters=OmoriParameters,
    module="quakehouse.analytics.sequences.omori_study",
    purpose="Fit the Omori law to a sequence of a catalogue.",
    example="aquila --catalogue horus --mainshock 2009-04-06",
    title="Omori fit",
    method="Ogata (1983)",
    figures="quakehouse.web.figures.sequences:omori",
    corrections=(
        Correction(
            reason=HALF_STEP_CORRECTION, applies="quakehouse.analytics.sequences.omori_study:had_wrong_threshold"
        ),
    ),
)
