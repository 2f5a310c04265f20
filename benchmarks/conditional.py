"""Conditional-spectrum selection from the real ITA18 records, beside djura 2.2 on the same pool and target.

Usage: python benchmarks/conditional.py [PYTHON_WITH_DJURA]    (pip install "djura[record_selection]==2.2.*")

Both sides are timed from a pool in memory to the chosen records, so this calls the study's private `_select`.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from common import ITA18_RECORDS, SHARED, Timed, ask_peer, best_of, scratch_folder

from quakehouse import Warehouse
from quakehouse.analytics.ground_motion.correlation import baker_jayaram
from quakehouse.analytics.selection import conditional_study
from quakehouse.analytics.selection.conditional_spectrum import Mixture
from quakehouse.analytics.selection.kinds import ConditionalParameters
from quakehouse.analytics.studies.dependencies import Reader

PERIOD_S = 0.25
LEVEL_G = 0.5
MAX_SCALE = 10
SIGMA_WEIGHT = 2
SIZES = (22, 40)
SEEDS = list(range(1, 11))  # djura takes 0 to mean no seed

# The target is that of Baker's CS_Selection: the mean and standard deviation of ln Sa.
TARGET = pd.read_csv(SHARED / "answers/conditional_spectrum_target.csv")
PERIODS_S = TARGET.period_s.to_numpy()
MEAN = TARGET.mean_ln_sa_g.to_numpy()
SIGMA = TARGET.sigma_ln.to_numpy()
CONDITIONING = list(PERIODS_S).index(PERIOD_S)

Suite = Timed[list[int]]  # the rows of the chosen candidates


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What both programs start from."""

    level: object  # the study's own description of the level
    candidates: pd.DataFrame
    spectra_g: np.ndarray  # candidates x periods, unscaled
    rho: np.ndarray  # between periods, given Sa at the conditioning period


def conditional_correlations() -> np.ndarray:
    rho = baker_jayaram(PERIODS_S)
    covariance = rho - np.outer(rho[CONDITIONING], rho[CONDITIONING])
    covariance += 1e-10 * np.eye(len(PERIODS_S))  # the variance at the conditioning period is 0
    deviations = np.sqrt(covariance.diagonal())
    return covariance / np.outer(deviations, deviations)


def read_problem(folder: Path, parameters: ConditionalParameters) -> Problem:
    warehouse = Warehouse(folder / "records.duckdb")
    warehouse.load(ITA18_RECORDS, refresh=False)
    with duckdb.connect(warehouse.path, read_only=True) as con:
        inputs = conditional_study.read(Reader(con), parameters)
    pool = inputs.pool
    ln_scales = np.log(LEVEL_G / pool.spectra[:, CONDITIONING])
    is_candidate = np.abs(ln_scales) <= np.log(MAX_SCALE)
    print(f"{pool.tally()}. {is_candidate.sum():,} are within a scale factor of {MAX_SCALE}.")
    return Problem(
        level=inputs.levels[0],
        candidates=pool.records[is_candidate],
        spectra_g=pool.spectra[is_candidate],
        rho=conditional_correlations(),
    )


def ln_scaled(spectra_g: np.ndarray) -> np.ndarray:
    return np.log(spectra_g * LEVEL_G / spectra_g[:, [CONDITIONING]])


def error(spectra_g: np.ndarray, size: int, ddof: int) -> float:
    """Eq. 5 of Šipčić et al. (2023), from the unscaled spectra that either side chose."""
    assert len(np.unique(spectra_g, axis=0)) == size
    ln_spectra = ln_scaled(spectra_g)
    mean_gaps = ln_spectra.mean(axis=0) - MEAN
    sigma_gaps = ln_spectra.std(axis=0, ddof=ddof) - SIGMA
    return np.sum(mean_gaps**2 + SIGMA_WEIGHT * sigma_gaps**2)


def our_suite(problem: Problem, parameters: ConditionalParameters) -> Suite:
    covariance = problem.rho * np.outer(SIGMA, SIGMA)
    target = Mixture(weights=np.ones((1, 1)), means=MEAN[None, None], covariances=covariance[None, None])

    def select() -> list[int]:
        random = np.random.default_rng([parameters.seed, 1])  # as for a study's first suite
        ln_spectra, none_kept = ln_scaled(problem.spectra_g), np.empty(0, int)
        rows, *_ = conditional_study._select(
            target, problem.level, problem.candidates, ln_spectra, none_kept, parameters, random
        )
        return list(rows)

    return best_of(3, select)


def our_suite_within(seconds: float, problem: Problem, parameters: ConditionalParameters) -> Suite:
    """Halves the rounds until the run fits in the time."""
    suite = our_suite(problem, parameters)
    while suite.seconds > seconds and parameters.rounds:
        parameters = replace(parameters, rounds=parameters.rounds // 2)
        suite = our_suite(problem, parameters)
    return suite


def djura_suites(problem: Problem, size: int, peer_python: str) -> list[Suite]:
    answers = ask_peer(
        peer_python,
        "djura_peer.py",
        spectra_g=problem.spectra_g.tolist(),
        periods_s=PERIODS_S.tolist(),
        mean=MEAN.tolist(),
        sigma=SIGMA.tolist(),
        rho=problem.rho.tolist(),
        period_s=PERIOD_S,
        level_g=LEVEL_G,
        max_scale=MAX_SCALE,
        size=size,
        seeds=SEEDS,
    )
    return [Timed(seconds, rows) for seconds, rows in answers]


def compare(problem: Problem, parameters: ConditionalParameters, peer_python: str | None) -> None:
    def report(label: str, suites: list[Suite], ddof: int = 1) -> None:
        errors = [error(problem.spectra_g[suite.result], parameters.size, ddof) for suite in suites]
        seconds = [suite.seconds for suite in suites]
        print(
            f"  {label:28} error {min(errors):.4f} to {max(errors):.4f}, median {np.median(errors):.4f}, "
            f"in {min(seconds):.3f} to {max(seconds):.3f} s"
        )

    print(f"{parameters.size} records, {len(SEEDS)} seeds")
    seeded = [replace(parameters, seed=seed) for seed in SEEDS]
    report("Quakehouse", [our_suite(problem, own) for own in seeded])
    if peer_python:
        theirs = djura_suites(problem, parameters.size, peer_python)
        report("djura", theirs)
        report("djura, by population sigma", theirs, ddof=0)  # which is what it minimises
        hurried = [our_suite_within(peer.seconds, problem, own) for peer, own in zip(theirs, seeded, strict=True)]
        report("Quakehouse, in djura's time", hurried)


def main(folder: Path, peer_python: str | None = None) -> None:
    # The scenario only stands in for a rupture, since the target is the file's.
    given = {"period": PERIOD_S, "scenario": (6.5, 10, 800), "level": LEVEL_G, "periods": PERIODS_S}
    parameters = ConditionalParameters.of("benchmark", given)
    problem = read_problem(folder, parameters)
    for size in SIZES:
        compare(problem, replace(parameters, size=size), peer_python)


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch, *sys.argv[1:])
