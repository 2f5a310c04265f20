"""The split of residuals into event terms and site terms, beside lme4.

Usage: python benchmarks/partition.py

lme4 runs if Rscript is on the path (Debian: r-base-core r-cran-lme4).
"""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from common import ITA18_RECORDS, ITACA_SIZE, Timed, best_of, scratch_folder
from threadpoolctl import threadpool_limits

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.stations.partition import partition

# Prints its seconds, then phi_0 of each ordinate.
LME4 = """
suppressMessages(library(lme4))
records <- read.csv(commandArgs(TRUE)[1])
fit <- function(residual) {
    records$residual <- residual
    model <- lmer(residual ~ 1 + (1|event_id) + (1|station_id), records)
    ranef(model, condVar = FALSE)
    sigma(model)
}
seconds <- system.time(phi_0 <- sapply(records[-(1:2)], fit))[["elapsed"]]
cat(seconds, phi_0)
"""


def residuals_of(flatfile: Path, folder: Path, n_ordinates: int) -> pd.DataFrame:
    """A row for each event and station, and a column for each of n evenly chosen ordinates."""
    warehouse = Warehouse(folder / f"{flatfile.stem}.duckdb")
    warehouse.load(flatfile)
    residuals = warehouse.sql("select event_id, station_id, period_s, total_log10 from residuals")
    wide = residuals.pivot(index=["event_id", "station_id"], columns="period_s", values="total_log10")
    return wide.iloc[:, np.linspace(0, wide.shape[1] - 1, n_ordinates).astype(int)]


def lme4_phi_0(residuals: pd.DataFrame, folder: Path) -> Timed[list[float]]:
    script, table = folder / "fit.R", folder / "residuals.csv"
    script.write_text(LME4)
    residuals.to_csv(table)
    seconds, *phi_0 = map(float, subprocess.check_output(["Rscript", script, table]).split())
    return Timed(seconds, phi_0)


def compare(label: str, flatfile: Path, folder: Path, n_ordinates: int) -> None:
    residuals = residuals_of(flatfile, folder, n_ordinates)
    keys = residuals.index.to_frame(index=False)
    values, periods_s = residuals.to_numpy(), residuals.columns.to_numpy()
    with threadpool_limits(1):
        ours = best_of(3, lambda: partition(values, periods_s, keys.event_id, keys.station_id))
    print(
        f"{label}: {len(keys):,} records, {keys.event_id.nunique():,} events, "
        f"{keys.station_id.nunique():,} stations, {n_ordinates} ordinates. Quakehouse {ours.seconds:.2f} s."
    )
    if shutil.which("Rscript"):
        theirs = lme4_phi_0(residuals, folder)
        gap = np.abs(ours.result.components.phi_0.to_numpy() - theirs.result).max()
        print(f"  lme4 takes {theirs.seconds / ours.seconds:.1f} times as long. Largest gap in phi_0: {gap:.1e}")


def main(folder: Path) -> None:
    compare("ITA18 records", ITA18_RECORDS, folder, n_ordinates=37)
    synthetic = folder / "synthetic.csv"
    make_archive(seed=1, **ITACA_SIZE).flatfile.to_csv(synthetic, index=False, float_format="%.6g")
    compare("Synthetic, of ITACA's size", synthetic, folder, n_ordinates=3)


if __name__ == "__main__":
    with scratch_folder() as scratch:
        main(scratch)
