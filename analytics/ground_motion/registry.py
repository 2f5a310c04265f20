"""Finds a model by name: a published one, a calibration, a study's own correction, or a loaded table."""

from collections.abc import Callable
from dataclasses import replace

from quakehouse.analytics import named
from quakehouse.analytics.ground_motion import akkar_2014, bindi_2014, boore_atkinson_2008, ita18, tabulated
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.ground_motion.parameters import OWN_CORRECTION
from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.published import published_table
from quakehouse.schema.tables import Connection, frame

_ORDINATE = {"sa": "period_s", "fas": "frequency_hz"}
_PUBLISHED: dict[str, Callable[[str], Model]] = {
    "ita18": lambda domain: ita18.published("rjb", domain),
    "ita18-rrup": lambda domain: ita18.published("rrup", domain),
    "ita18-ref": lambda domain: ita18.on_reference_rock(
        "ita18-ref", published_table(f"reference_rock_correction_{domain}")
    ),
    "ba08": lambda _: boore_atkinson_2008.model(),
    "bindi14": lambda _: bindi_2014.model(),
    "akkar14": lambda _: akkar_2014.model(),
}


def _own_correction(con: Connection, name: str, domain: str) -> Model:
    study = named.study(con, name.removeprefix(OWN_CORRECTION), "stations")
    ordinate = _ORDINATE[domain]
    correction = frame(
        con,
        f"""select {ordinate}, delta_log10 as delta from reference_rock_correction
            where study = ? and {ordinate} is not null and delta is not null and published_delta_log10 is not null
            order by 1""",
        study.name,
    )
    if correction.empty and domain == "fas":
        return _own_correction(con, name, "sa")
    if correction.empty:
        raise QuakehouseError(
            f'Study "{study.name}" gives no correction to ITA18. It needs the model ita18 at 800 m/s, and reference '
            "stations with records. Use ita18-ref for the published correction."
        )
    return replace(ita18.on_reference_rock(name, correction), is_synthetic=study.is_synthetic)


def _calibrated(con: Connection, study: named.Study) -> Model:
    terms = frame(
        con, "select domain, ordinate, term, estimate from store.calibration_terms where study = ?", study.name
    )
    table = terms.pivot(index="ordinate", columns="term", values="estimate").rename_axis(_ORDINATE[terms.domain[0]])
    ((distance, low, high, far),) = con.execute(
        "select * exclude (study) from store.calibration_ranges where study = ?", [study.name]
    ).fetchall()
    model = ita18.of_form(study.name, table.reset_index(), distance)
    return replace(model, magnitudes=(low, high), max_distance_km=far, is_synthetic=study.is_synthetic)


def closest_model(con: Connection, name: str, domain: str) -> Model:
    """The model of that name in the given domain if it has one, else in the other."""
    if name.lower() in _PUBLISHED:
        return _PUBLISHED[name.lower()](domain)
    if name.startswith(OWN_CORRECTION):
        return _own_correction(con, name, domain)
    if study := named.find_study(con, name, "calibrate"):
        return _calibrated(con, study)
    if loaded := named.find_set(con, name, "model"):
        table = loaded.rows(con, "model_tables", order="period_s, magnitude, distance_km")
        return tabulated.model(name, table.drop(columns="distance"), table.distance[0])
    raise QuakehouseError(
        f'There is no model "{name}". Choose {", ".join(_PUBLISHED)}, {OWN_CORRECTION}STUDY, a calibration or a loaded table.'
    )


def find_model(con: Connection, name: str, domain: str = "sa") -> Model:
    model = closest_model(con, name, domain)
    if model.domain != domain:
        lacking = "response" if domain == "sa" else "Fourier"
        raise QuakehouseError(f"The model {name} does not predict {lacking} spectra. Choose another, such as ita18.")
    return model
