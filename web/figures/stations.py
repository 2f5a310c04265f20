"""The section of a station study."""

from collections.abc import Iterator

import pandas as pd

from quakehouse.web.figures import blocks
from quakehouse.web.figures.blocks import GREY, Reader, axis, band, colour, figure, line, points
from quakehouse.web.figures.maps import map_figure

_PROXIES = {"ds2s": "site term", "housing": "housing", "geo": "geology", "topo": "slope", "vs30": "Vs30", "hv": "H/V"}
_DOMAINS = {"frequency_hz": "Frequency (Hz)", "period_s": "Period (s)"}


def _map(ranking: pd.DataFrame) -> str:
    placed, is_candidate = ranking.dropna(subset="longitude"), ranking.cluster.isin(["A", "B"])
    groups = (
        ("other", ~is_candidate, GREY, 4),
        ("cluster A or B", is_candidate & ~ranking.is_reference, colour(0), 6),
        ("reference rock", ranking.is_reference, colour(1), 9),
    )
    traces = []
    for name, is_in, shade, size in groups:
        own = placed[is_in[placed.index]]
        texts = [f"{s.station_id}{' (synthetic)' * s.is_synthetic}: score {s.score:.2f}" for s in own.itertuples()]
        traces.append(
            points(
                own.longitude, own.latitude, name, texts, color=shade, size=size, line={"color": "white", "width": 0.5}
            )
        )
    lacking = len(ranking) - len(placed)
    shown = placed[is_candidate[placed.index]] if is_candidate[placed.index].sum() > 5 else placed
    note = f"{lacking:,} stations have no coordinates, and are not drawn." if lacking else ""
    return map_figure("Stations", traces, shown.longitude, shown.latitude, note, margin=1.5)


def _ranking(ranking: pd.DataFrame) -> str:
    scores, best = ranking[[f"{proxy}_score" for proxy in _PROXIES]].fillna(0), max(ranking.score.max(), 1e-9)

    def bar(row: int) -> str:
        parts = "".join(
            f'<i style="width:{100 * score / best:.1f}%;background:{colour(i)}" title="{name}: {score:.2f}"></i>'
            for i, (name, score) in enumerate(zip(_PROXIES.values(), scores.iloc[row], strict=True))
            if score
        )
        return f'<td class="bar" data-value="{ranking.score.iloc[row]}"><div>{parts}</div></td>'

    names = {
        "rank": "rank",
        "station_id": "station",
        "score": "score",
        "is_reference": "reference",
        "p_reference": "chance",
    }
    shown = (
        ranking[list(names)]
        .rename(columns=names)
        .assign(cluster=ranking.cluster, source=ranking.cluster_source, shares=range(len(ranking)))
    )
    shown = shown.join(scores.set_axis(list(_PROXIES.values()), axis=1))
    if ranking.is_synthetic.any():
        shown.insert(2, "synthetic", ranking.is_synthetic)
    key = "".join(f'<i style="background:{colour(i)}"></i>{name} ' for i, name in enumerate(_PROXIES.values()))
    note = "Click a heading to sort. Chance is how often the station qualifies when its site terms are redrawn."
    return blocks.table("Ranking", shown, note, {"shares": bar}).replace(
        "</h3>", f'</h3><span class="key">{key}</span>', 1
    )


def _cluster_curves(curves: pd.DataFrame) -> str:
    ordinate = "frequency_hz" if curves.frequency_hz.notna().any() else "period_s"
    traces = []
    for i, (name, own) in enumerate(curves[curves[ordinate] > 0].sort_values(ordinate).groupby("cluster")):
        if is_candidate := name in ("A", "B"):
            traces.append(band(own[ordinate], own.band_low, own.band_high, "", colour(i)) | {"showlegend": False})
        traces.append(
            line(
                own[ordinate],
                own.amplification,
                f"{name} ({own.n_stations.max()})",
                colour(i),
                width=3 if is_candidate else 1.2,
            )
        )
    note = "Clusters A and B, with their bands, hold the candidates. In brackets: the number of stations."
    return figure(
        "Clusters of site terms", traces, note, xaxis=axis(_DOMAINS[ordinate], True), yaxis=axis("Amplification", True)
    )


def _corrections(corrections: pd.DataFrame) -> Iterator[str]:
    for ordinate, title in _DOMAINS.items():
        own = corrections[corrections[ordinate] > 0].sort_values(ordinate)
        curves = (
            ("delta_log10", "this warehouse", colour(1), "solid"),
            ("published_delta_log10", "published", "#222222", "dash"),
        )
        traces = [
            line(own[ordinate], own[name], called, shade, dash)
            for name, called, shade, dash in curves
            if own[name].notna().any()
        ]
        domain = "response spectra" if ordinate == "period_s" else "Fourier spectra"
        note = "Motion on reference rock over the model's at Vs30 = 800 m/s."
        yield figure(
            f"Reference-rock correction: {domain}",
            traces,
            note,
            xaxis=axis(title, True),
            yaxis=axis("Correction (log10)"),
        )


def section(read: Reader) -> Iterator[str]:
    ranking = read.rows("station_rankings", order="rank, station_id")
    yield _map(ranking)
    yield _cluster_curves(read.rows("cluster_curves"))
    yield _ranking(ranking)
    yield from _corrections(read.rows("reference_rock_correction"))
