"""Conditional-spectrum selection from the real ITA18 records, against djura 2.2 on the same pool and target.

Usage: python benchmarks/conditional.py [PYTHON_WITH_DJURA]    (pip install "djura[record_selection]==2.2.*", with a recent pip)

Both sides are timed from a pool in memory to the chosen records, after a first run that compiles.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import ITA18_RECORDS, SHARED, best_of

from quakehouse import Warehouse
from quakehouse.analytics.ground_motion.correlation import baker_jayaram
from quakehouse.analytics.selection import conditional_study
from quakehouse.analytics.selection.conditional_spectrum import Mixture
from quakehouse.analytics.selection.kinds import ConditionalParameters
from quakehouse.schema.database.open import reading

PERIOD_S, LEVEL_G, MAX_SCALE = 0.25, 0.5, 10
LIMITS = {22: 0.008, 40: 0.0025}
SEEDS = range(1, 11)  # djura takes 0 to mean no seed
# Answers each line "size seed" with its seconds and rows. Its own target only lends the layout.
DJURA = f"""
import json, sys, time, numpy as np
answers, sys.stdout = sys.stdout, sys.stderr
from djura.record_selection.gcim import GCIM
periods, mean, sigma, rho = json.loads(sys.argv[1])
settings = {{
    "gmms": [{{"SA": {{"names": ["BooreAtkinson2008"], "weights": [1.0]}}}}],
    "ruptures": [{{"mag": 6.5, "rjb": 10.0, "weight": 1.0}}], "site-parameters": {{"vs30": 800.0}},
    "imi": [f"SA({{t}}s)" for t in periods], "im-star": {{"type": "SA({PERIOD_S}s)", "value": {LEVEL_G}}},
    "max_scaling_factor": {MAX_SCALE}}}
created = GCIM(settings).create()
assert list(created["target"]["IMi"]["SA"]) == periods
created["target"].update(mu_lnIMi={{"SA": mean}}, sigma_lnIMi={{"SA": sigma}}, combined_correlations=rho)
for line in sys.stdin:
    size, seed = map(int, line.split())
    selector = GCIM(settings | {{"num_records": size, "seed": seed}})
    start = time.perf_counter()
    found = selector.select(output_create=created)
    seconds = time.perf_counter() - start
    assert np.allclose(found["selected_scaled_total"]["IM_MeanLn"], mean)
    print(json.dumps([seconds, found["selected_scaled_best"]["Rec_ID"]]), file=answers, flush=True)
"""

target = pd.read_csv(SHARED / "answers/conditional_spectrum_target.csv")
periods, mean, sigma = (target[name].to_numpy() for name in ("period_s", "mean_ln_sa_g", "sigma_ln"))
star = list(periods).index(PERIOD_S)
rho = baker_jayaram(periods)
rho = rho - np.outer(rho[star], rho[star]) + 1e-10 * np.eye(len(periods))
rho /= np.sqrt(np.outer(rho.diagonal(), rho.diagonal()))
mixture = Mixture(np.ones((1, 1)), mean[None, None], (rho * np.outer(sigma, sigma))[None, None])


def scaled(spectra_g):
    return np.log(spectra_g * LEVEL_G / spectra_g[:, [star]])


def error(spectra_g, size, ddof=1):
    """Eq. 5 with w = 2 and the sample standard deviation, from the unscaled spectra that either side chose."""
    assert len(np.unique(spectra_g, axis=0)) == size
    assert (np.abs(np.log(LEVEL_G / spectra_g[:, star])) <= np.log(MAX_SCALE)).all()
    x = scaled(spectra_g)
    return np.sum((x.mean(axis=0) - mean) ** 2 + 2 * (x.std(axis=0, ddof=ddof) - sigma) ** 2)


def ours(inputs, parameters):
    def work():
        random = np.random.default_rng([parameters.seed, 1])
        pool = inputs.pool
        return conditional_study._select(
            mixture, inputs.levels[0], pool.records, scaled(pool.spectra), parameters, random
        )[0]

    return best_of(3, work)


def ours_within(seconds, inputs, parameters):
    """Halves the rounds until the run fits in the time."""
    while (run := ours(inputs, parameters))[0] > seconds and parameters.rounds:
        parameters = replace(parameters, rounds=parameters.rounds // 2)
    return run


@contextmanager
def djura(python, spectra_g, folder):
    """A function from size and seed to seconds and rows. With a pool of ours, it downloads nothing."""
    numbers = np.arange(len(spectra_g))
    unused = "EQID EQ_name EQ_year Station_name magnitude mechanism Vs30 Rjb Rrup lowest_usable_freq duration dt"
    columns = dict.fromkeys(unused.split(), np.ones(len(numbers)))
    columns |= dict.fromkeys(["Filename_1", "Filename_2"], numbers.astype(str))
    columns |= dict.fromkeys(["SA_1", "SA_2", "SA_RotD50", "SA_RotD100"], spectra_g)
    path = folder / "pool.pickle"
    path.write_bytes(pickle.dumps(columns | {"RSN": numbers, "Periods_SA": periods, "damping": 0.05}))
    command = [python, "-c", DJURA, json.dumps([values.tolist() for values in (periods, mean, sigma, rho)])]
    environment = os.environ | {"DJURA_METADATA_PATH": str(path)}
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:

        def ask(*request):
            print(*request, file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline() or sys.exit("djura stopped."))

        yield lambda *request: min(ask(*request) for _ in range(3))


def compare(inputs, parameters, theirs=None):
    runs = {}
    for seed in SEEDS:
        seeded = replace(parameters, seed=seed)
        found = {"Quakehouse, defaults": ours(inputs, seeded)}
        if theirs:
            found["djura, defaults"] = peer = theirs(parameters.size, seed)
            found["Quakehouse in that time"] = ours_within(peer[0], inputs, seeded)
        for who, (seconds, rows) in found.items():
            runs.setdefault(who, []).append((seconds, error(inputs.pool.spectra[rows], parameters.size)))
        if theirs:  # it aims at the population's standard deviation, so score it that way too
            own = error(inputs.pool.spectra[peer[1]], parameters.size, ddof=0)
            runs.setdefault("djura, by its own sigma", []).append((peer[0], own))
    print(f"{parameters.size} records, {len(SEEDS)} seeds. Wanted: at most {LIMITS[parameters.size]} in under 1 s")
    for who, results in runs.items():
        seconds, errors = np.transpose(results)
        print(
            f"  {who:24} error {errors.min():.4f} to {errors.max():.4f}, median {np.median(errors):.4f}, "
            f"in {seconds.min():.3f} to {seconds.max():.3f} s"
        )


with tempfile.TemporaryDirectory() as name:
    warehouse = Warehouse(Path(name) / "w.duckdb")
    warehouse.load(ITA18_RECORDS)
    # The scenario only stands in for a rupture: the target is the file's.
    defaults = ConditionalParameters(period=PERIOD_S, scenario=(6.5, 10, 800), level=(LEVEL_G,), periods=tuple(periods))
    with reading(warehouse.path) as con:
        inputs = conditional_study.read(con, defaults)
    pool = inputs.pool
    is_near = np.abs(np.log(LEVEL_G / pool.spectra[:, star])) <= np.log(MAX_SCALE)
    print(f"{pool.tally()}. {is_near.sum():,} are within a scale factor of {MAX_SCALE}.")
    inputs = replace(inputs, pool=replace(pool, records=pool.records[is_near], spectra=pool.spectra[is_near]))
    with djura(sys.argv[1], inputs.pool.spectra, Path(name)) if sys.argv[1:] else nullcontext() as theirs:
        for size in LIMITS:
            compare(inputs, replace(defaults, size=size), theirs)
