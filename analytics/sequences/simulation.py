"""The sequences of one mainshock record: their events, a spectrum for each, and a record for the strong ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion import correlation
from quakehouse.analytics.sequences import aftershocks, conditioning
from quakehouse.analytics.sequences.inputs import SequenceInputs
from quakehouse.analytics.sequences.kinds import SequenceParameters
from quakehouse.schema.units import Bools, Floats, Ints

_REDRAWS = 20
_DISTANCE_DECIMALS = 9  # so that a mainshock's distance comes back from east and north unchanged


@dataclass(frozen=True, kw_only=True)
class Mainshock:
    """A record of a conditional suite, and the rupture that it stands for."""

    suite: int
    position: int
    record_id: str
    scale_factor: float
    rupture_magnitude: float
    rupture_distance_km: float
    scaled_g: Floats  # its spectrum


@dataclass(frozen=True, kw_only=True)
class Sequences:
    events: pd.DataFrame  # rows of store.sequence_events
    spectra: pd.DataFrame  # rows of store.sequence_spectra


@dataclass(frozen=True, kw_only=True)
class _Spectra:
    """In ln g, as events x periods."""

    unconditional: Floats  # the model's median
    target: Floats  # the mean, given the mainshock's record
    target_sigma: Floats
    drawn: Floats  # for a mainshock, its record's


@dataclass(frozen=True, kw_only=True)
class _Matches:
    """The record of each event. None and NaN where it has none."""

    record_ids: np.ndarray
    scale_factors: Floats
    ln_spectra: Floats  # of the aftershocks' scaled records, as events x periods


class Simulator:
    """Follows each mainshock record with `rules.realisations` sequences."""

    def __init__(self, inputs: SequenceInputs, rules: SequenceParameters, matrix: Floats) -> None:
        self._inputs = inputs
        self._rules = rules
        self._periods_s = inputs.pool.periods_s

        self._gain, covariance = conditioning.conditioned(matrix, inputs.noise)
        self._covariance_root = correlation.root(covariance)
        self._epsilon_sigmas = np.sqrt(covariance.diagonal().clip(0))

        # A spectrum's shape is its ln Sa less the ln of its level, which scaling does not change.
        ln_pool = np.log(inputs.pool.spectra)
        self._pool_ids = inputs.pool.records.record_id.to_numpy()
        self._pool_ln_levels = ln_pool @ inputs.im_weights
        self._pool_shapes = ln_pool - self._pool_ln_levels[:, None]
        self._pool_squares = np.square(self._pool_shapes).sum(axis=1)

    def follow(self, main: Mainshock, n_earlier: int) -> Sequences:
        """Simulate the sequences of a mainshock, and number them after those of `n_earlier` mainshocks."""
        events, normals = self._events(main)
        events["sequence"] = n_earlier * self._rules.realisations + events.realisation
        is_main = (events.event_number == 0).to_numpy()
        spectra = self._spectra(main, events, normals, is_main)
        ln_levels = spectra.drawn @ self._inputs.im_weights
        is_strong = ~is_main & (np.exp(ln_levels) > self._rules.threshold)
        strong = np.flatnonzero(is_strong)

        matches = self._matches(main, events.iloc[strong], spectra.drawn, ln_levels)
        event_rows = events.assign(
            suite=main.suite,
            position=main.position,
            level_g=np.exp(ln_levels),
            is_kept=is_main | is_strong,
            record_id=np.where(is_main, main.record_id, matches.record_ids),
            scale_factor=np.where(is_main, main.scale_factor, matches.scale_factors),
            match_error=np.sqrt(np.mean((matches.ln_spectra - spectra.drawn) ** 2, axis=1)),
        )
        return Sequences(events=event_rows, spectra=self._spectrum_rows(events, strong, spectra, matches))

    def _events(self, main: Mainshock) -> tuple[pd.DataFrame, Floats]:
        """Every realisation's events, the mainshock first in each, and standard normal draws as events x periods.

        Positions are relative to the site. Each sequence has random numbers of its own, so others do not change it.
        """
        blocks, normals = [], []
        for realisation in range(1, self._rules.realisations + 1):
            random = np.random.default_rng([self._rules.seed, main.suite, main.position, realisation])
            following = aftershocks.simulate(main.rupture_magnitude, self._rules, random)
            events = np.vstack([aftershocks.mainshock(main.rupture_magnitude), following])
            angle = random.uniform(0, 2 * np.pi)
            events[:, aftershocks.POSITION] += main.rupture_distance_km * np.array([np.cos(angle), np.sin(angle)])
            event_numbers = np.arange(len(events))
            blocks.append(np.column_stack([events, event_numbers, np.full(len(events), realisation)]))
            normals.append(random.standard_normal((len(events), len(self._periods_s))))
        table = pd.DataFrame(np.vstack(blocks), columns=[*aftershocks.COLUMNS, "event_number", "realisation"])
        table["distance_km"] = np.hypot(table.east_km, table.north_km).round(_DISTANCE_DECIMALS)
        return table, np.vstack(normals)

    def _truncated(self, main: Mainshock, events: pd.DataFrame, means: Floats, normals: Floats) -> Floats:
        """Epsilons as events x periods. An event that passes the hazard's truncation is drawn again, or else clipped."""
        limit = self._inputs.truncation
        epsilons = means + normals @ self._covariance_root
        numbers = events[["realisation", "event_number"]].to_numpy(dtype=int)
        for row in np.flatnonzero((np.abs(epsilons) > limit).any(axis=1)):
            random = np.random.default_rng([self._rules.seed, main.suite, main.position, *numbers[row], 1])
            again = means + random.standard_normal((_REDRAWS, len(means))) @ self._covariance_root
            epsilons[row] = again[(np.abs(again) <= limit).all(axis=1).argmax()]
        return epsilons.clip(-limit, limit)

    def _spectra(self, main: Mainshock, events: pd.DataFrame, normals: Floats, is_main: Bools) -> _Spectra:
        """Draw each aftershock's spectrum, given the mainshock's (Šipčić et al. 2023, Eqs. 11-14)."""
        inputs = self._inputs
        ln_medians, sigmas = inputs.model.predict(
            self._periods_s, events.magnitude, events.distance_km, inputs.vs30_m_s, inputs.mechanism
        )
        ln_main = np.log(main.scaled_g)
        main_epsilons = (ln_main - ln_medians[0]) / sigmas[0]
        target = ln_medians + sigmas * (self._gain @ main_epsilons)
        epsilons = self._truncated(main, events, self._gain @ main_epsilons, normals)
        drawn = ln_medians + sigmas * epsilons
        return _Spectra(
            unconditional=ln_medians,
            target=target,
            target_sigma=sigmas * self._epsilon_sigmas,
            drawn=np.where(is_main[:, None], ln_main, drawn),
        )

    def _nearest_record(self, ln_spectrum: Floats, ln_level: float, is_unused: Bools) -> int | None:
        """The unused record that is nearest in shape, of those that reach the level within `max_scale`."""
        is_in_reach = np.abs(ln_level - self._pool_ln_levels) <= np.log(self._rules.max_scale)
        is_candidate = is_unused & is_in_reach
        if not is_candidate.any():
            return None
        # The squared distance between the shapes, less the square of the wanted one, which all records share.
        misfits = self._pool_squares - 2 * self._pool_shapes @ (ln_spectrum - ln_level)
        return int(np.where(is_candidate, misfits, np.inf).argmin())

    def _matches(self, main: Mainshock, strong: pd.DataFrame, ln_spectra: Floats, ln_levels: Floats) -> _Matches:
        """Give each strong aftershock a record, in order of time. No record appears twice in a sequence."""
        n_events = len(ln_levels)
        matches = _Matches(
            record_ids=np.full(n_events, None, dtype=object),
            scale_factors=np.full(n_events, np.nan),
            ln_spectra=np.full(ln_spectra.shape, np.nan),
        )
        for sequence in strong.groupby("realisation").groups.values():
            is_unused = self._pool_ids != main.record_id
            for event in sequence:
                record = self._nearest_record(ln_spectra[event], ln_levels[event], is_unused)
                if record is None:
                    continue
                is_unused[record] = False
                matches.record_ids[event] = self._pool_ids[record]
                matches.scale_factors[event] = np.exp(ln_levels[event] - self._pool_ln_levels[record])
                matches.ln_spectra[event] = self._pool_shapes[record] + ln_levels[event]
        return matches

    def _spectrum_rows(self, events: pd.DataFrame, strong: Ints, spectra: _Spectra, matches: _Matches) -> pd.DataFrame:
        """A row for each strong aftershock and period."""
        keys = events.loc[np.repeat(strong, len(self._periods_s)), ["sequence", "event_number"]]
        return keys.assign(
            period_s=np.tile(self._periods_s, len(strong)),
            unconditional_g=np.exp(spectra.unconditional[strong]).ravel(),
            target_g=np.exp(spectra.target[strong]).ravel(),
            target_sigma_ln=spectra.target_sigma[strong].ravel(),
            drawn_g=np.exp(spectra.drawn[strong]).ravel(),
            record_g=np.exp(matches.ln_spectra[strong]).ravel(),
        )
