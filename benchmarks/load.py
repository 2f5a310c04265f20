"""Loading a flatfile of ITACA's size and of ten times that, against DuckDB copying it into a plain table."""

import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from common import ITA18_RECORDS, SHARED, best_of, process, quakehouse

from quakehouse import Warehouse
from quakehouse.analytics.demo.archive import make_archive

COPY = (
    "import duckdb; c = duckdb.connect(sys.argv[1]); c.execute(f\"create table t as from '{sys.argv[2]}'\"); c.close()"
)


def full_width():
    """Synthetic records under all 329 column names of ESM 2018, with every motion column filled."""
    names = pd.read_csv(SHARED / "real/flatfiles/esm_2018.csv", sep=";", nrows=0).columns
    table = make_archive(1, 1756, 1716, 32_600).flatfile
    random = np.random.default_rng(0)
    prefixes = ("U", "V", "W", "rotD50", "rotD100", "rotD00")
    more = {
        name: table.get(f"rotD50_{name.partition('_')[2]}", table.rotD50_pga) * random.uniform(0.8, 1.2, len(table))
        for name in names.difference(table.columns)
        if name.partition("_")[0] in prefixes and not name.endswith(("_code", "_deg", "_lp"))
    }
    return pd.concat([table, pd.DataFrame(more)], axis=1).reindex(columns=names)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    seconds, memory = quakehouse("load", "builtin:stations", ITA18_RECORDS, "--db", folder / "real.duckdb")
    print(f"Real records to a ranking: {seconds:.1f} s, {memory:.2f} GB")
    table = full_width()
    text = table.to_csv(sep=";", index=False, float_format="%.6g")
    header, _, body = text.partition("\n")
    figures = []
    for times in (1,) if "--small" in sys.argv else (1, 10):
        path = folder / f"{times}.csv"
        path.write_text(f"{header}\n" + "".join(body.replace("SYN-", f"SYN{i}-") for i in range(times)))
        plain, _ = process(COPY, folder / f"plain{times}.duckdb", path)
        seconds, memory = quakehouse("load", path, "--no-refresh", "--db", folder / f"w{times}.duckdb")
        figures.append((seconds, memory))
        print(
            f"{times * len(table):,} rows x {table.shape[1]} columns: {seconds:.1f} s, {memory:.2f} GB. DuckDB {plain:.1f} s: "
            f"{seconds / plain:.1f} times as long. Growth: time {seconds / figures[0][0]:.1f}, memory {memory / figures[0][1]:.1f}"
        )
    warehouse = Warehouse(folder / "w1.duckdb")
    print(
        "First ranking of the smaller archive: {:.1f} s, {:.2f} GB".format(
            *quakehouse("refresh", "--db", warehouse.path)
        )
    )
    table[table.event_id == table.event_id.mode()[0]].assign(event_id="SYN-NEW").to_csv(folder / "new.csv", index=False)
    print(
        "One more event, ranking included: {:.1f} s, {:.2f} GB".format(
            *quakehouse("load", folder / "new.csv", "--db", warehouse.path)
        )
    )
    with duckdb.connect(warehouse.path, read_only=True) as con:
        for view in ("station_ranking", "station_scores", "reference_stations", "station_survey_priorities"):
            print(
                f"select * from {view}: {1000 * best_of(3, lambda v=view: con.execute(f'from {v}').fetchall())[0]:.0f} ms"
            )
