"""What a user should know of a station study's scores, which SQL works out only after the study has run."""

from quakehouse.schema.database.tables import Connection, column, scalar
from quakehouse.schema.messages import count, some

_PROXIES = {"geo_ec8": "geology", "vs30_m_s": "Vs30", "hv_shape": "H/V", "housing": "housing", "slope_deg": "slope"}


def _why_no_reference(con: Connection, study: str) -> list[str]:
    known = ", ".join(f"count({name}) filter (is_candidate)" for name in _PROXIES)
    ((n_stations, n_references, n_candidates, best, threshold, *n_known),) = con.execute(
        f"""select count(*), count(*) filter (is_reference), count(*) filter (is_candidate),
                   max(score) filter (is_candidate), any_value(threshold), {known}
            from store.scores where study = ?""",
        [study],
    ).fetchall()
    if n_references or not n_stations:
        return []
    if not n_candidates:
        return [
            "There is no reference station, because none is in cluster A or B. Load a flatfile with more records, "
            "or builtin:stations for the published ones."
        ]
    lacking = [name for name, n in zip(_PROXIES.values(), n_known, strict=True) if 2 * n < n_candidates]
    cause = f", and most of them lack {', '.join(lacking)}" if lacking else ""
    return [
        f"There is no reference station: the best of the {n_candidates:,} in A or B scores {best:.3g} of the {threshold:g} "
        f"needed{cause}. Load builtin:stations, or a station table with your own surveys (see station_survey_priorities)."
    ]


def _beyond_the_model(con: Connection, study: str) -> list[str]:
    query = "select equivalent_vs30_m_s from reference_rock_correction where study = ? and is_vs30_beyond_model"
    beyond = column(con, query, study)
    if not beyond:
        return []
    return [
        f"At {count(len(beyond), 'ordinate')} the equivalent Vs30 of reference rock lies beyond the model's range, at up "
        f"to {max(beyond):,.0f} m/s. Use delta_log10 there (see is_vs30_beyond_model in reference_rock_correction)."
    ]


def _contradictions(con: Connection, study: str) -> list[str]:
    query = "select station_id from store.scores where study = ? and is_reference <> (p_reference >= 0.5) order by 1"
    stations = column(con, query, study)
    if not stations:
        return []
    return [
        f"Most redraws overturn is_reference for {count(len(stations), 'station')}: {some(stations, 3)}. "
        """`clustering="consensus"` gives stable ones, as long as A weighs no less than B."""
    ]


def advice(con: Connection, study: str) -> list[str]:
    if not scalar(con, "select count(*) from store.study_records where study = ?", study):
        return _why_no_reference(con, study)
    return _why_no_reference(con, study) + _beyond_the_model(con, study) + _contradictions(con, study)


def odd_weights(con: Connection) -> list[str]:
    """Lanzano et al. (2020) weigh each criterion from 0 to 1. Only a proxy's importance may be larger."""
    query = """select proxy || ' ' || criterion || ' is ' || weight from store.score_weights
               where criterion <> 'importance' and weight not between 0 and 1 order by 1"""
    odd = column(con, query)
    if not odd:
        return []
    return [
        f"The weight of {some(odd)}, outside 0 to 1. It is used, but to give a proxy more points, raise its importance."
    ]
