"""Puts the page together: a section for each study and each loaded hazard, with where it comes from."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from quakehouse.schema import VERSION
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import count, some
from quakehouse.web.figures import blocks, city, hazard, selection, stations, zones
from quakehouse.web.figures.blocks import Reader

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DOUBTS = 6
_RECORDS = ("flatfile", "waveforms")


@dataclass(frozen=True)
class _Kind:
    title: str
    draw: Callable[[Reader], Iterator[str]]
    method: str
    reads: tuple[str, ...] = ()  # kinds of load that it reads without naming them


def _listing(view: str, title: str, **query: Any) -> Callable[[Reader], Iterator[str]]:
    def draw(read: Reader) -> Iterator[str]:
        rows = read.rows(view, **query).drop(columns=["study", "is_synthetic"], errors="ignore")
        yield blocks.table(title, rows.dropna(axis=1, how="all"))

    return draw


_SEQUENCES = "Šipčić et al. (2023)"
_KINDS = {
    "stations": _Kind(
        "Reference-rock stations", stations.section, "Lanzano, Felicetta and Pacor (2020)", (*_RECORDS, "stations")
    ),
    "calibrate": _Kind(
        "Calibration", _listing("calibration_coefficients", "Coefficients"), "Lanzano et al. (2019)", _RECORDS
    ),
    "decluster": _Kind(
        "Declustering",
        _listing(
            "declustered_events",
            "Largest mainshocks",
            where="role = 'mainshock'",
            order="magnitude desc, event_id limit 10",
        ),
        "as `method` names it",
    ),
    "rates": _Kind("Source rates", _listing("source_rates", "Rates"), "Weichert (1980)"),
    "hazard": _Kind("Hazard", hazard.section, "probabilistic hazard, with I_Np after Castellanos et al. (2019)"),
    "transfer": _Kind("Hazard on soil", hazard.section, "Esteva's transfer", _RECORDS),
    "loaded": _Kind("Loaded hazard", hazard.section, "as the files give it"),
    "zones": _Kind("Hazard zones", zones.section, "Mascandola et al. (2020)"),
    "select_zones": _Kind(
        "Zone suites", selection.suites, "Mascandola et al. (2020), by integer programming", _RECORDS
    ),
    "select_conditional": _Kind("Conditional suites", selection.suites, _SEQUENCES, _RECORDS),
    "sequences": _Kind("Sequences", selection.sequences, _SEQUENCES, _RECORDS),
    "pairs": _Kind("Aftershock pairs", selection.pairs, _SEQUENCES, _RECORDS),
    "omori": _Kind("Omori fit", _listing("omori_fits", "Fit"), "Ogata (1983)"),
    "city": _Kind("City damage", city.section, "Marasco et al. (2017), with FEMA Hazus", ("waveforms",)),
}
_SUBJECTS = """
    select study, kind, parameters, summary, is_stale, is_synthetic from main.studies
    union all
    select concat_ws(':', name, variant), 'loaded', json_object('load', name),
           'Loaded from ' || string_agg(distinct format, ', ' order by format) || '.', false, bool_or(is_synthetic)
    from (
        select load_id, variant from store.hazard_spectra union select load_id, variant from store.hazard_curves
        union select load_id, variant from store.disaggregations
    )
    join store.current_loads using (load_id) group by name, variant"""


def _sources(study: Any, studies: pd.DataFrame, loads: pd.DataFrame) -> set[int]:
    """The loads that a study rests on, through the studies that it reads too."""
    given = json.loads(study.parameters)
    names = [
        item
        for value in given.values()
        for item in (value if isinstance(value, list) else [value])
        if isinstance(item, str)
    ]
    is_named = (loads.name.isin(names) | loads.file.isin(names)) & ~loads.kind.isin([*_RECORDS, "stations"])
    reads = _RECORDS if given.get("catalogue") == "archive" else _KINDS[study.kind].reads
    upstream = names
    others = studies[studies.study.isin(upstream) & (studies.study != study.study)]
    return set(loads.index[is_named | loads.kind.isin(reads)]).union(
        *(_sources(other, studies, loads) for other in others.itertuples())
    )


def _section(con: Connection, number: int, study: Any, loads: pd.DataFrame) -> str:
    kind, waveforms = _KINDS[study.kind], loads.kind == "waveforms"
    files = [*loads.file[~waveforms].unique()] + [count(waveforms.sum(), "waveform file")] * bool(waveforms.any())
    marks = [
        (
            study.is_synthetic,
            "synthetic",
            "Synthetic data",
            "These results rest on made-up inputs. Do not design with them.",
        ),
        (study.is_stale, "stale", "Stale", "Its inputs have changed since it ran. quakehouse refresh reruns it."),
        (
            "builtin:zs9" in files,
            "caution",
            "Not official",
            "It rests on builtin:zs9, which is not Italy's official hazard model.",
        ),
    ]
    read = Reader(con, study.study)
    # Doubts about the whole study, whose subjects are plain words, come before those about one record or building.
    doubts = read.rows(
        "data_quality",
        "outcome = 'doubtful' group by reason",
        columns="reason, count(*) as n, min(subject) as subject",
        order="regexp_matches(min(subject), '[0-9A-Z]'), n desc, reason",
    )
    notes = [f"{own.subject}{f' and {own.n - 1:,} more' * (own.n > 1)}: {own.reason}." for own in doubts.itertuples()]
    notes[_DOUBTS:] = [f"data_quality has {len(notes) - _DOUBTS:,} more."] * (len(notes) > _DOUBTS)
    given = "".join(
        f"<div><dt>{name}</dt><dd>{escape(some(value if isinstance(value, list) else [value], 40))}</dd></div>"
        for name, value in json.loads(study.parameters).items()
        if value not in (None, [])
    )
    return (
        f'<section id="section-{number}" class="{"is-synthetic" * study.is_synthetic}"><h2>{kind.title} <small>{escape(study.study)}</small></h2>'
        + "".join(
            f'<p class="mark {style}"><b>{title}.</b> {text}</p>' for applies, style, title, text in marks if applies
        )
        + f'<p>{escape(study.summary)}</p><p class="note">Data: {escape(some(files, 12)) or "none loaded"}. Method: {kind.method}.</p>'
        + (f'<ul class="doubts">{"".join(f"<li>{escape(note)}</li>" for note in notes)}</ul>' if notes else "")
        + (f"<details><summary>Parameters</summary><dl>{given}</dl></details>" if given else "")
        + f'<div class="figures">{"".join(kind.draw(read))}</div></section>'
    )


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def render(con: Connection, title: str, names: Sequence[str], kinds: Any) -> str:
    studies = frame(con, f"from ({_SUBJECTS}) order by list_position(?, kind), study <> 'default', study", list(_KINDS))
    if unknown := sorted(set(names) - set(studies.study)):
        raise ParameterError(f"There is no study {some(unknown)}. `status()` lists them.")
    if studies.empty:
        raise ParameterError("The warehouse has no study to report on. Load a flatfile, or run a study first.")
    loads = frame(
        con,
        """select name, kind, file from store.loads
           where kind in ('flatfile', 'stations', 'waveforms') and rows_read > rows_rejected
              or load_id in (select load_id from store.current_loads where rows_read > rows_rejected) order by load_id""",
    )
    shown = list(enumerate((studies[studies.study.isin(names)] if names else studies).itertuples(), 1))
    links = "".join(
        f'<a href="#section-{number}">{_KINDS[own.kind].title} <small>{escape(own.study)}</small></a>'
        for number, own in shown
    )
    sections = "\n".join(
        _section(con, number, own, loads.loc[sorted(_sources(own, studies, loads))]) for number, own in shown
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">
<title>Quakehouse: {escape(title)}</title><style>{_asset("report.css")}</style></head>
<body><nav><h1>Quakehouse</h1><p class="note">{escape(title)}<br>{datetime.now(UTC):%Y-%m-%d}, version {VERSION}</p>{links}</nav>
<main>{sections}<p class="note">Coasts and borders: Natural Earth.</p></main>
<script>{get_plotlyjs()}</script><script>{_asset("report.js")}</script></body></html>
"""
