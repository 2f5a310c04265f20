"""Finds a model by name: a published one, a calibration, a station study's own correction, or a loaded table."""

from dataclasses import replace

from quakehouse.analytics.ground_motion import tabulated
from quakehouse.analytics.ground_motion.kinds import MODEL
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.ground_motion.models import ita18, published_models
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import StudyError

_ORDINATE = {"sa": "period_s", "fas": "frequency_hz"}


def _own_correction(reader: Reader, study: Study, domain: str) -> Model:
    """ITA18 with the correction to reference rock that a station study gives under today's weights."""
    ordinate = _ORDINATE[domain]
    correction = frame(
        reader.tables("score_weights", "score_limits"),
        f"""select {ordinate}, delta_log10 as delta from reference_rock_correction
            where study = ? and {ordinate} is not null and delta is not null and published_delta_log10 is not null
            order by 1""",
        study.name,
    )
    if correction.empty and domain == "fas":
        return _own_correction(reader, study, "sa")
    if correction.empty:
        raise StudyError(
            f'Study "{study.name}" gives no correction to ITA18. It needs the model ita18 at 800 m/s, and reference '
            "stations with records. Use ita18-ref for the published correction.",
            parameter="model",
        )
    return ita18.on_reference_rock(study.full_name, correction)


def _calibrated(study: Study) -> Model:
    terms = study.rows("calibration_terms", "domain, ordinate, term, estimate")
    table = terms.pivot(index="ordinate", columns="term", values="estimate").rename_axis(_ORDINATE[terms.domain[0]])
    fitted = study.rows("calibration_ranges", "distance, min_magnitude, max_magnitude, max_distance_km").iloc[0]
    return replace(
        ita18.of_form(study.name, table.reset_index(), fitted.distance),
        magnitudes=(float(fitted.min_magnitude), float(fitted.max_magnitude)),
        max_distance_km=float(fitted.max_distance_km),
    )


def _loaded(loaded: LoadedSet) -> Model:
    table = loaded.rows("model_tables", "period_s, magnitude, distance_km, median_g, sigma_ln, distance")
    return tabulated.model(loaded.name, table.drop(columns="distance"), table.distance[0])


def closest_model(reader: Reader, name: str, domain: str) -> Model:
    """The model of that name in the given domain if it has one, else in the other."""
    found = reader.find(MODEL, name)
    if isinstance(found, LoadedSet):
        model = _loaded(found)
    elif isinstance(found, Study):
        model = _own_correction(reader, found, domain) if found.prefix else _calibrated(found)
    else:
        model = published_models()[found.name](domain)
    return replace(model, is_synthetic=found.is_synthetic)


def find_model(reader: Reader, name: str, domain: str = "sa") -> Model:
    model = closest_model(reader, name, domain)
    if model.domain != domain:
        lacking = "response" if domain == "sa" else "Fourier"
        raise StudyError(
            f"The model {name} does not predict {lacking} spectra. Choose another, such as ita18.", parameter="model"
        )
    return model
