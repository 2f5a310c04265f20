"""Finds a model by name: a published one, a calibration, a station study's own correction, or a loaded table."""

from dataclasses import replace

from quakehouse.analytics.ground_motion import tabulated
from quakehouse.analytics.ground_motion.kinds import MODEL
from quakehouse.analytics.ground_motion.model import ORDINATE_COLUMNS, Model
from quakehouse.analytics.ground_motion.models import ita18, published_models
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import ParameterError, StudyError


def _corrected(reader: Reader, stations: Study, domain: str) -> Model:
    """ITA18 with the correction to reference rock that a station study gives under today's weights."""
    ordinate = ORDINATE_COLUMNS[domain]
    # Only a study with ita18 at 800 m/s has published values beside its own.
    query = f"""select {ordinate}, delta_log10 as delta from reference_rock_correction
                where study = ? and {ordinate} is not null and delta is not null and published_delta_log10 is not null
                order by 1"""
    correction = frame(reader.tables("score_weights", "score_limits"), query, stations.name)
    if not correction.empty:
        return ita18.on_reference_rock(stations.full_name, correction)
    if domain == "fas":
        return _corrected(reader, stations, "sa")
    raise StudyError(
        f'Study "{stations.name}" gives no correction to ITA18. It needs the model ita18 at 800 m/s, and reference '
        "stations with records. Use ita18-ref for the published correction.",
        parameter="model",
    )


def _calibrated(calibration: Study) -> Model:
    """The ITA18 form with a calibration's coefficients. It holds for the range of that study's records."""
    terms = calibration.rows("calibration_terms", "domain, ordinate, term, estimate")
    by_ordinate = terms.pivot(index="ordinate", columns="term", values="estimate")
    table = by_ordinate.rename_axis(ORDINATE_COLUMNS[terms.domain[0]]).reset_index()
    ranges = calibration.rows("calibration_ranges", "distance, min_magnitude, max_magnitude, max_distance_km").iloc[0]
    return replace(
        ita18.of_form(calibration.name, table, ranges.distance),
        magnitudes=(float(ranges.min_magnitude), float(ranges.max_magnitude)),
        max_distance_km=float(ranges.max_distance_km),
    )


def _loaded(loaded: LoadedSet) -> Model:
    axes = ", ".join(tabulated.OPTIONAL_AXES)
    table = loaded.rows("model_tables", f"period_s, magnitude, distance_km, {axes}, median_g, sigma_ln, distance")
    return tabulated.model(loaded.name, table.drop(columns="distance"), table.distance[0])


def closest_model(reader: Reader, name: str, domain: str) -> Model:
    """The model of that name in the given domain if it has one, else in the other."""
    found = reader.find(MODEL, name)
    if isinstance(found, LoadedSet):
        model = _loaded(found)
    elif isinstance(found, Study) and found.prefix:
        model = _corrected(reader, found, domain)
    elif isinstance(found, Study):
        model = _calibrated(found)
    else:
        model = published_models()[found.name](domain)
    return replace(model, is_synthetic=found.is_synthetic)


def find_model(reader: Reader, name: str, domain: str = "sa") -> Model:
    """The model of that name, which must predict in the given domain."""
    model = closest_model(reader, name, domain)
    if model.domain != domain:
        lacking = "response" if domain == "sa" else "Fourier"
        raise ParameterError(
            f"The model {name} does not predict {lacking} spectra. Choose another, such as ita18.", parameter="model"
        )
    return model
