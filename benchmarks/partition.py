"""The REML partition against lme4. Needs Rscript with lme4 (Debian: r-base-core r-cran-lme4)."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import ITA18_RECORDS, best_of
from threadpoolctl import threadpool_limits

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.stations.partition import partition

LME4 = """suppressMessages(library(lme4)); d <- read.csv(commandArgs(TRUE)[1])
fit <- function(y) { d$y <- y; m <- lmer(y ~ 1 + (1|event_id) + (1|station_id), d); ranef(m, condVar = FALSE); sigma(m) }
cat(system.time(s <- sapply(d[-(1:2)], fit))[["elapsed"]], s)"""


def compare(label, flatfile, folder, n_ordinates):
    warehouse = Warehouse(folder / f"{flatfile.stem}.duckdb")
    warehouse.load(flatfile)
    wide = warehouse.sql("select * from residuals").pivot(
        index=["event_id", "station_id"], columns="period_s", values="total_log10"
    )
    wide = wide.iloc[:, np.linspace(0, 36, n_ordinates).astype(int)]
    table = wide.reset_index()
    table.to_csv(folder / "residuals.csv", index=False)
    with threadpool_limits(1):
        ours, parts = best_of(
            3, lambda: partition(wide.to_numpy(), wide.columns.to_numpy(), table.event_id, table.station_id)
        )
    theirs, *phi_0 = map(
        float,
        subprocess.check_output(["Rscript", "-e", LME4.replace("\n", "; "), folder / "residuals.csv"]).split(),
    )
    print(
        f"{label}: {len(table):,} records, {table.event_id.nunique():,} events, {table.station_id.nunique():,} stations, "
        f"{n_ordinates} ordinates. Quakehouse {ours:.2f} s, lme4 {theirs:.1f} s: {theirs / ours:.1f} times faster. "
        f"Largest gap in phi_0: {(parts.components.phi_0 - pd.Series(phi_0)).abs().max():.1e}"
    )


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    compare("ITA18 records", ITA18_RECORDS, folder, 37)
    make_archive(1, 1756, 1716, 32_600).flatfile.to_csv(folder / "itaca.csv", index=False, float_format="%.6g")
    compare("Synthetic, ITACA's size", folder / "itaca.csv", folder, 3)
