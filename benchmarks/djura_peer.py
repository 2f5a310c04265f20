"""Record selection by djura 2.2. conditional.py runs this in djura's own environment: JSON in, JSON out."""

import json
import os
import pickle
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

# djura wants these of each record. No limit on them is set, so their values do not matter.
UNUSED_COLUMNS = "EQID EQ_name EQ_year Station_name magnitude mechanism Vs30 Rjb Rrup lowest_usable_freq duration dt"


def write_pool(path, spectra_g, periods_s):
    """The pool in djura's layout, in which a record's identifier is its row."""
    rows = np.arange(len(spectra_g))
    columns = {"RSN": rows, "Periods_SA": periods_s, "damping": 0.05}
    columns |= dict.fromkeys(UNUSED_COLUMNS.split(), np.ones(len(rows)))
    columns |= dict.fromkeys(["Filename_1", "Filename_2"], rows.astype(str))
    columns |= dict.fromkeys(["SA_1", "SA_2", "SA_RotD50", "SA_RotD100"], spectra_g)
    path.write_bytes(pickle.dumps(columns))


def select_suites(periods_s, mean, sigma, rho, period_s, level_g, max_scale, size, seeds):
    """For each seed, the seconds and the chosen rows of the quickest of three runs."""
    from djura.record_selection.gcim import GCIM  # only now that the environment names the pool

    settings = {
        "gmms": [{"SA": {"names": ["BooreAtkinson2008"], "weights": [1.0]}}],
        "ruptures": [{"mag": 6.5, "rjb": 10.0, "weight": 1.0}],
        "site-parameters": {"vs30": 800.0},
        "imi": [f"SA({period}s)" for period in periods_s],
        "im-star": {"type": f"SA({period_s}s)", "value": level_g},
        "max_scaling_factor": max_scale,
    }
    created = GCIM(settings).create()  # its own target only lends the layout
    assert list(created["target"]["IMi"]["SA"]) == periods_s
    created["target"].update(mu_lnIMi={"SA": mean}, sigma_lnIMi={"SA": sigma}, combined_correlations=rho)

    def select(seed):
        selector = GCIM(settings | {"num_records": size, "seed": seed})
        start = time.perf_counter()
        found = selector.select(output_create=created)
        seconds = time.perf_counter() - start
        assert np.allclose(found["selected_scaled_total"]["IM_MeanLn"], mean)
        return seconds, found["selected_scaled_best"]["Rec_ID"]

    return [min(select(seed) for _ in range(3)) for seed in seeds]


if __name__ == "__main__":
    request = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        pool = Path(folder) / "pool.pickle"
        write_pool(pool, np.array(request.pop("spectra_g")), np.array(request["periods_s"]))
        os.environ["DJURA_METADATA_PATH"] = str(pool)  # with a pool of ours, it downloads nothing
        suites = select_suites(**request)
    print(json.dumps(suites))
