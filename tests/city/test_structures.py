"""Members, backbones and damage states, against OpenSees, Hazus and hand calculations."""

import numpy as np
import pandas as pd
import pytest

from quakehouse.analytics.city import backbone, damage, members
from quakehouse.analytics.city.classes import MATERIALS, SECTORS, read_classes


def frame(storeys, bays, beam_moment=200.0):
    """The backbone of a building of 900 t."""
    sample = {"storeys": storeys, "storey_height_m": 3.2, "floor_weight_kn": 900 * 9.80665 / storeys}
    frames = {
        "bays": bays,
        "n_frames": 4,
        "span_m": 5,
        "column_ei_knm2": 32e3,
        "beam_ei_knm2": 45e3,
        "column_moment_knm": 150,
        "beam_moment_knm": beam_moment,
    }
    return backbone.frame_backbones(pd.DataFrame([sample]), pd.DataFrame([frames])).iloc[0]


@pytest.mark.parametrize(
    ("storeys", "bays", "opensees"),  # OpenSeesPy, by benchmarks/opensees_peer.py
    [(5, 3, [1.013602, 0.327250, 1165.739, 0.0414869]), (12, 15, [0.723427, 0.239707, 4971.58, 0.0903020])],
)
def test_a_frame_matches_opensees(storeys, bays, opensees):
    found = frame(storeys, bays)[["period_s", "second_period_s", "yield_shear_kn", "u1_m"]]
    assert list(found) == pytest.approx(opensees, rel=1e-4)


def test_the_weaker_mechanism_sets_the_overstrength():
    frames = [frame(5, 3, beam_moment) for beam_moment in (200, 100, 20)]
    assert [own.collapse_mechanism for own in frames] == ["storey", "global", "global"]
    lever_m = 3.2 * (1 + 2 + 3 + 4 + 5) / 5
    by_hand = [2 * 4 * 150 / 3.2, (4 * 150 + 2 * 3 * 5 * 100) / lever_m, (4 * 150 + 2 * 3 * 5 * 20) / lever_m]
    assert [own.overstrength * own.yield_shear_kn / 4 for own in frames] == pytest.approx(by_hand)
    assert frames[-1].overstrength == 1


def test_corner_points_and_ageing_by_hand():
    corners = backbone.corner_displacements(np.array(1.5), np.array(4.0), np.array([0.8, 0.3]))  # R is 4 and √7
    assert np.array(corners) == pytest.approx(np.array([[6, 3.9686], [13.5, 6.4114]]), abs=1e-4)
    years = np.array([0, 4 * 28 / 365.25, 1e9])
    assert list(members.ageing(years)) == pytest.approx([1, np.exp(0.125), np.exp(0.25)], rel=1e-4)


def designed(design, **given):
    """The members of three frames of three 5 m bays, with 1,200 kN on each of four floors.

    An inner column carries 800 kN, the mean one 400 kN, and a beam's end 200 x 5 / 12 = 83.3 kNm.
    A design shear of 0.1 adds 40 kN x 1.5 m = 60 kNm. With the safety factor, a beam needs 125 or 215 kNm.
    """
    common = {"span_m": 4.8, "storeys": 4, "storey_height_m": 3.0, "floor_weight_kn": 1200.0, "years_old": 0}
    rules = {"safety_factor": 1.5, "axial_ratio": 0.4, "stiffness_factor": 0.5}
    samples = pd.DataFrame([common | rules | given]).assign(design_strength_mpa=given["strength_mpa"])
    layout = members.layout(samples, along_m=15.0, across_m=10.0)
    return design(samples, members.demands(samples, layout)).iloc[0]


def test_concrete_members_by_hand():
    concrete = {"strength_mpa": 25, "rebar_mpa": 400, "rebar_ratio": 0.01, "beam_width_m": 0.3, "span_to_depth": 10}
    # The column resists 1,600 x 0.3³ + 200 x 0.3 (1 - 400 / 2,250). Half of E is 11e6 x 2.5^0.3 = 14.48e6 kPa.
    for_gravity = designed(members.concrete, **concrete, min_column_m=0.3, design_shear=0)
    assert dict(for_gravity) == pytest.approx(
        {
            "column_depth_m": 0.3,
            "beam_depth_m": 0.5,
            "column_ei_knm2": 9774.1,
            "beam_ei_knm2": 45251,
            "column_moment_knm": 92.533,
            "beam_moment_knm": 125,
        },
        rel=1e-4,
    )
    # The column needs 1.3 x 215 kNm, and so a side of (279.5 / (0.15 x 25,000))^(1/3).
    seismic = designed(members.concrete, **concrete, min_column_m=0.3, design_shear=0.1)
    found = seismic[["beam_moment_knm", "column_moment_knm", "column_depth_m"]]
    assert list(found) == pytest.approx([215, 279.5, 0.42084], rel=1e-4)


def test_steel_members_by_hand():
    steel = {"strength_mpa": 250, "modulus_mpa": 2e5, "span_to_depth": 20}
    # The beam is (125 / (250,000 x 0.023))^(1/3) deep. The column keeps 1.1 (1 - 400 / 3,735) of 465.75 kNm.
    for_gravity = designed(members.steel, **steel, min_column_m=0.3, design_shear=0)
    assert dict(for_gravity) == pytest.approx(
        {
            "column_depth_m": 0.3,
            "beam_depth_m": 0.27909,
            "column_ei_knm2": 25110,
            "beam_ei_knm2": 6249.2,
            "column_moment_knm": 457.46,
            "beam_moment_knm": 125,
        },
        rel=1e-4,
    )
    # Sized for gravity, the column would keep 0.88 of its plastic moment, so it gets (279.5 / 0.88 / 17,250)^(1/3).
    seismic = designed(members.steel, **steel, min_column_m=0.2, design_shear=0.1)
    assert list(seismic[["column_depth_m", "column_moment_knm"]]) == pytest.approx([0.26406, 301.08], rel=1e-4)


def masonry(storeys, decay_per_century=0.0):
    """5 m² of wall each way. A floor weighs 6 x 100 + 10 x 18 x 3 = 1,140 kN, and a storey has 347,222 kN/m."""
    size = {"storeys": storeys, "storey_height_m": 3.0, "area_m2": 100.0, "perimeter_m": 40.0, "deck_kpa": 6.0}
    walls = {"wall_ratio": 0.05, "unit_weight_kn_m3": 18, "strength_mpa": 0.06, "modulus_mpa": 500}
    behaviour = {"stiffness_factor": 0.5, "overstrength": 1.25, "stiff_ductility": 5, "ductility": 2}
    age = {"year_built": 1900, "decay_per_century": decay_per_century}
    of_frames = {"cladding_share": 1, "wall_kpa": 1, "design_shear_low": 1}
    samples = pd.DataFrame([size | walls | behaviour | age | of_frames]).assign(material=MATERIALS.index("masonry"))
    return backbone.backbones(samples, "x", hazard_level="low", year=2000).iloc[0]


def test_masonry_backbones_by_hand():
    low = masonry(storeys=1)
    yield_kn = 5 * 60 * np.sqrt(1 + 114 / 90) / 1.25
    u1_m = yield_kn / 347_222
    found = low[["mass_t", "period_s", "yield_shear_kn", "u1_m", "u2_m", "u3_m"]]
    assert list(found) == pytest.approx([116.248, 0.114966, yield_kn, u1_m, 3.75 * u1_m, 6.5 * u1_m], rel=1e-5)

    # Two storeys deflect as 2/3 and 1, and their modes follow the golden ratio.
    tall = masonry(storeys=2)
    yield_kn = 5 * 60 * np.sqrt(1 + 228 / 90) / 1.25
    assert list(tall[["period_s", "second_period_s"]] / low.period_s) == pytest.approx([1.618034, 0.618034])
    assert tall.oscillator_period_s / low.period_s == pytest.approx(np.sqrt(13 / 5))
    assert list(tall[["participation", "drift_per_m"]]) == pytest.approx([15 / 13, 2 / 9])
    assert list(tall[["yield_shear_kn", "u1_m"]]) == pytest.approx([yield_kn, 1.5 * yield_kn / 347_222], rel=1e-5)

    decayed = masonry(storeys=1, decay_per_century=0.5)
    changed = ["period_s", "yield_shear_kn", "u1_m"]
    assert list(decayed[changed] / low[changed]) == pytest.approx([1, np.exp(-0.5), np.exp(-0.5)])


def test_damage_states_follow_hazus(warehouse):
    with warehouse._reading() as con:
        classes = read_classes(con)
    # Storey drifts of the low-rise types in Hazus 5.1: C1 pre-code, S1 high code and URM low code.
    concrete, steel, masonry = classes.drifts
    assert list(concrete[0]) == [0.004, 0.0064, 0.016, 0.04]
    assert list(steel[5]) == [0.006, 0.012, 0.03, 0.08]
    assert list(masonry[3]) == [0.003, 0.006, 0.015, 0.035]
    housing = SECTORS.index("housing")  # RES3, in Hazus 6.1
    assert list(classes.repair_costs[housing]) == [0.02, 0.1, 0.413, 1]
    assert list(classes.repair_days[housing]) == [5, 30, 120, 240]

    old_concrete = pd.DataFrame({"material": [0, 0, 0], "age": [0, 0, 0]})
    drifts, is_collapsed = np.array([0.0064, 0, 0.001]), np.array([False, False, True])
    at_least = damage.exceedance(old_concrete, drifts, is_collapsed, classes)
    # Φ of ln(1.6) / 0.4, 0, ln(0.4) / 0.4 and ln(0.16) / 0.4
    assert at_least == pytest.approx(np.array([[0.88, 0.5, 0.011, 0], [0, 0, 0, 0], [1, 1, 1, 1]]), abs=1e-4)
    assert damage.exactly(at_least)[0] == pytest.approx([0.38, 0.489, 0.011, 0], abs=1e-4)


def test_recovery_by_hand():
    damaged_m2 = np.zeros((4, 4))
    damaged_m2[0] = [10, 20, 0, 30]
    closed_days = np.tile([1, 2, 3, 10], (4, 1))
    found = damage.recovery(damaged_m2, np.array([100, 0, 100, 0]), closed_days, horizon_days=3)
    curves = found.groupby("sector").functionality.agg(list)
    assert set(curves.index) == {"housing", "business", "all"}
    assert curves["housing"] == pytest.approx([0.4, 0.5, 0.7, 0.7])
    assert curves["all"] == pytest.approx([0.7, 0.75, 0.85, 0.85])
