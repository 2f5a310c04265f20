"""The sequences study: aftershocks for each mainshock record, and a record for each that matters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion import correlation
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.records.pool import Pool, read_pool
from quakehouse.analytics.selection.conditional_study import conditioning_measure, target_models
from quakehouse.analytics.sequences import aftershocks, conditioning
from quakehouse.analytics.sequences.kinds import MAINSHOCKS, OMORI_FIT, PAIR_CORRELATION, SequenceParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Study
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

_MAINSHOCK_COLUMNS = (
    "suite, position, record_id, scale_factor, rupture_magnitude, rupture_distance_km, periods_s, scaled_g"
)
_POOR_MATCH_LN = 0.4
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True, kw_only=True)
class SequenceInputs(Inputs):
    mainshocks: pd.DataFrame
    im_weights: Floats
    model: Model
    vs30_m_s: float
    mechanism: str | None
    omori: dict[str, float]
    matrix: Floats  # joint, as given
    noise: float
    pool: Pool
    doubts: dict[str, str]  # about the studies that this one builds on


def _joint_matrix(reader: Reader, parameters: SequenceParameters, periods_s: Floats) -> tuple[Floats, float]:
    if not parameters.pairs:
        return conditioning.joint(parameters.rho0 * correlation.baker_jayaram(periods_s), periods_s), 0.0
    pairs = reader.stored(PAIR_CORRELATION, parameters.pairs)
    if isinstance(pairs, Study):
        cells = pairs.rows("pair_correlations", "shock_1, period_1_s, shock_2, period_2_s, rho")
        have = np.unique(cells.period_1_s)
        correlation.require_within(have, periods_s, pairs.name)
        weights = np.kron(np.eye(2), correlation.interpolation(have, periods_s))
        return correlation.unit_diagonal(
            weights @ cells.rho.to_numpy().reshape(2 * len(have), -1) @ weights.T
        ), conditioning.NOISE
    table = correlation.square_table(pairs, is_symmetric=False)  # period_1_s is the mainshock's
    correlation.require_within(table.index.to_numpy(), periods_s, parameters.pairs)
    weights = correlation.interpolation(table.index.to_numpy(), periods_s)
    return conditioning.joint(weights @ table.to_numpy().T @ weights.T, periods_s), 0.0


def read(reader: Reader, parameters: SequenceParameters) -> SequenceInputs:
    study = reader.study(MAINSHOCKS, parameters.mainshocks)
    mainshocks = study.rows("suite_records", _MAINSHOCK_COLUMNS, order="suite, position")
    periods = np.asarray(mainshocks.pop("periods_s")[0])
    models, model_weights = target_models(reader, study.parameters)
    model = models[np.argmax(model_weights)]
    if model.distance != "rjb":
        raise StudyError(
            f'{model.name} does not use Joyner-Boore distance, and aftershocks have no depth. Select "{study.name}" with another `model`.'
        )
    fitted = reader.study(OMORI_FIT, parameters.omori) if parameters.omori else None
    fit = fitted.rows("omori_fits", "a, b, p, c_days, p_std_error").iloc[0] if fitted else None
    doubts = {}
    if failing := study.rows("suites", "suite, label, is_compatible").query("not is_compatible").label.tolist():
        doubts["mainshocks"] = f"the mainshocks for {some(failing)} are NOT compatible with their target"
    if fit is not None and pd.isna(fit.p_std_error):
        doubts["omori"] = f'the fit "{parameters.omori}" does not determine c or p'
    matrix, noise = _joint_matrix(reader, parameters, periods)
    pool = read_pool(reader.archive(), parameters, model.component, periods)
    return SequenceInputs(
        mainshocks=mainshocks,
        im_weights=conditioning_measure(reader, study.parameters).weights_at(periods),
        model=model,
        vs30_m_s=float(study.rows("suite_conditions", "vs30_m_s").vs30_m_s[0]),
        mechanism=study.parameters.rupture_mechanism,
        omori={} if fit is None else {"omori_a": fit.a, "omori_b": fit.b, "omori_p": fit.p, "omori_c": fit.c_days},
        matrix=matrix.round(12),
        noise=noise,
        pool=pool,
        doubts=doubts,
        uses_synthetic_records=pool.is_synthetic,
    )


class _Simulator:
    def __init__(self, inputs: SequenceInputs, rules: SequenceParameters, matrix: Floats) -> None:
        self.inputs, self.rules = inputs, rules
        self.gain, covariance = conditioning.conditioned(matrix, inputs.noise)
        self.mixing, self.spread = correlation.root(covariance), np.sqrt(covariance.diagonal().clip(0))
        self.ln_pool = np.log(inputs.pool.spectra)
        self.pool_levels = self.ln_pool @ inputs.im_weights
        self.shapes = self.ln_pool - self.pool_levels[:, None]
        self.norms = np.square(self.shapes).sum(axis=1)
        self.record_ids = inputs.pool.records.record_id.to_numpy()

    def _predict(self, magnitude: Any, distance_km: Any) -> tuple[Floats, Floats]:
        inputs = self.inputs
        return inputs.model.predict(inputs.pool.periods_s, magnitude, distance_km, inputs.vs30_m_s, inputs.mechanism)

    def _events(self, main: Any, index: int) -> tuple[pd.DataFrame, Floats]:
        """Every realisation's events, the mainshock first in each, and standard normal draws for them."""
        parts, draws = [], []
        for realisation in range(1, self.rules.realisations + 1):
            random = np.random.default_rng([self.rules.seed, main.suite, main.position, realisation])
            events = np.vstack(
                [[0, main.rupture_magnitude, 0, 0, 0], aftershocks.simulate(main.rupture_magnitude, self.rules, random)]
            )
            angle = random.uniform(0, 2 * np.pi)
            events[:, 2:4] += main.rupture_distance_km * np.array([np.cos(angle), np.sin(angle)])
            parts.append(np.column_stack([events, np.arange(len(events)), np.full(len(events), realisation)]))
            draws.append(random.standard_normal((len(events), len(self.spread))))
        table = pd.DataFrame(np.vstack(parts), columns=[*aftershocks.COLUMNS, "event_number", "realisation"])
        table["distance_km"] = np.hypot(table.east_km, table.north_km).round(9)
        return table.assign(
            sequence=index * self.rules.realisations + table.realisation, suite=main.suite, position=main.position
        ), np.vstack(draws)

    def follow(self, main: Any, index: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rows of sequence_events and sequence_spectra for one mainshock record."""
        events, normals = self._events(main, index)
        medians, sigmas = self._predict(events.magnitude, events.distance_km)
        ln_main, is_main = np.log(main.scaled_g), (events.event_number == 0).to_numpy()
        targets = medians + sigmas * (self.gain @ ((ln_main - medians[0]) / sigmas[0]))
        drawn = np.where(is_main[:, None], ln_main, targets + sigmas * (normals @ self.mixing))
        levels = drawn @ self.inputs.im_weights
        kept = np.flatnonzero(~is_main & (np.exp(levels) > self.rules.threshold))
        ids, scales = np.full(len(events), None, dtype=object), np.where(is_main, main.scale_factor, np.nan)
        ids[is_main] = main.record_id
        matched = np.full(drawn.shape, np.nan)
        for rows in events.iloc[kept].groupby("realisation").groups.values():
            is_free = self.record_ids != main.record_id  # no record twice in a sequence
            for row in rows:
                is_open = is_free & (np.abs(levels[row] - self.pool_levels) <= np.log(self.rules.max_scale))
                if is_open.any():
                    best = np.where(is_open, self.norms - 2 * self.shapes @ (drawn[row] - levels[row]), np.inf).argmin()
                    ids[row], scales[row] = self.record_ids[best], np.exp(levels[row] - self.pool_levels[best])
                    matched[row], is_free[best] = self.shapes[best] + levels[row], False
        periods = self.inputs.pool.periods_s
        spectra = events.loc[np.repeat(kept, len(periods)), ["sequence", "event_number"]].assign(
            period_s=np.tile(periods, len(kept)),
            target_sigma_ln=(sigmas[kept] * self.spread).ravel(),
            **{
                name: np.exp(values[kept]).ravel()
                for name, values in (
                    ("unconditional_g", medians),
                    ("target_g", targets),
                    ("drawn_g", drawn),
                    ("record_g", matched),
                )
            },
        )
        error = np.sqrt(np.mean((matched - drawn) ** 2, axis=1))
        return events.assign(
            level_g=np.exp(levels),
            is_kept=is_main | events.index.isin(kept),
            record_id=ids,
            scale_factor=scales,
            match_error=error,
        ), spectra

    def batches(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        held = []
        for index, main in enumerate(self.inputs.mainshocks.itertuples()):
            held.append(self.follow(main, index))
            if sum(len(events) for events, _ in held) > _ROWS_AT_ONCE or index == len(self.inputs.mainshocks) - 1:
                yield pd.concat([events for events, _ in held]), pd.concat([spectra for _, spectra in held])
                held = []


def compute(inputs: SequenceInputs, parameters: SequenceParameters) -> Results:
    yield findings("left_out", inputs.pool.left_out.subject, inputs.pool.left_out.reason)
    matrix = (
        correlation.repaired(inputs.matrix, f'"{parameters.pairs}" with the correlations within each shock')
        if parameters.pairs
        else inputs.matrix
    )
    rules = replace(parameters, **inputs.omori)  # type: ignore[arg-type]
    n_events = n_kept = n_unmatched = n_poor = 0
    extremes = []
    for events, spectra in _Simulator(inputs, rules, matrix).batches():
        yield "sequence_events", events
        yield "sequence_spectra", spectra
        after, kept = events[events.event_number > 0], events[events.is_kept]
        names = (
            "sequence "
            + kept.sequence.astype(int).astype("str")
            + ", event "
            + kept.event_number.astype(int).astype("str")
        )
        unmatched, poor = kept.record_id.isna(), kept.match_error > _POOR_MATCH_LN
        yield findings(
            "left_out",
            names[unmatched],
            f"no unused record of the pool reaches its level within `max_scale` {rules.max_scale:g}",
        )
        yield findings(
            "doubtful",
            names[poor],
            [f"the best record within `max_scale` is off by {error:.2f} in ln Sa" for error in kept.match_error[poor]],
        )
        n_events, n_kept = n_events + len(after), n_kept + int(after.is_kept.sum())
        n_unmatched, n_poor = n_unmatched + int(unmatched.sum()), n_poor + int(poor.sum())
        extremes.append((kept.magnitude.min(), kept.magnitude.max(), kept.distance_km.max()))
    beyond = inputs.model.beyond_validity(np.array(extremes)[:, :2], np.array(extremes)[:, 2])
    yield warnings(
        inputs.doubts | correlation.repair_note(inputs.matrix, matrix) | ({"model": beyond} if beyond else {})
    )
    faults = (
        f" {n_unmatched:,} have no record and {n_poor:,} a poor one; see data_quality." if n_unmatched or n_poor else ""
    )
    return (
        f"{count(len(inputs.mainshocks) * rules.realisations, 'sequence')} with {count(n_events, 'aftershock')}, "
        f"of which {n_kept:,} exceed {rules.threshold:g} g.{faults}"
    )
