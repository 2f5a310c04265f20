"""The demo: ordinary input files, which serve as templates, and the studies to run on them."""

from pathlib import Path
from typing import Any

from quakehouse.analytics.synthetic.archive import make_archive
from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.tables import Connection, scalar

BUILTIN = ["builtin:stations"]
STUDIES: list[tuple[str, str, dict[str, Any]]] = []


def write_inputs(folder: Path) -> list[Path]:
    """Write the files to load into `inputs`, and the known answers beside it."""
    inputs = folder / "inputs"
    inputs.mkdir(parents=True, exist_ok=True)
    archive = make_archive()
    archive.flatfile.to_csv(inputs / "synthetic_flatfile.csv", sep=";", index=False, float_format="%.6g")
    archive.proxies.to_csv(inputs / "synthetic_stations.csv", index=False)
    archive.site_terms.to_csv(folder / "synthetic_true_site_terms.csv", index=False, float_format="%.4f")
    return [inputs / "synthetic_flatfile.csv", inputs / "synthetic_stations.csv"]


def refuse_real_data(con: Connection, path: Path) -> None:
    if scalar(con, "select count(*) from store.loads where not is_synthetic and file not like 'builtin:%'"):
        raise QuakehouseError(f"{path} holds data of your own. Run the demo in another folder.")
