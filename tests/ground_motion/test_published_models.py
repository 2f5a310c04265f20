"""Digests pin every coefficient of the published tables, and quoted values pin every branch of the formulas.

A new model needs its digest in DIGESTS and an entry in REFERENCES.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from quakehouse.analytics.ground_motion.models import published_models

# SHA-256 of the tables as they were taken from their sources.
DIGESTS = {
    "abrahamson_2016_bchydro": "a097946f46e4ba70877b8c9b8f39036156819160076e038c0ddf30bed196a83b",
    "ambraseys_1996": "5badaedb0db5d5b7b0434fb716c3b86feeebe14270495e93379bffde54996de8",
    "arroyo_2010": "9ad50a1b65f1e87e2f7ea2e68875410a5aa9c7b0fd9b97e1ef801242045d182e",
    "garcia_2005": "de85f0e30a070229098d421311a6222404516d7617309ed8ecc855e681abfd9b",
    "sabetta_pugliese_1996": "99a9aed3e4f3195fd995ca497f5397df63ef9bcbbfa610e9de29e60feb16e14d",
    "sadigh_1997_rock": "01246d35be1866d64d0e116ab6e7fb7dbe96ac292c4f3c2afd2c633295a751a3",
    "akkar_2014_rjb": "44661065bbd05bbf8e7d8221315d667b647aadd4fae2d9a996cbc534a66f0889",
    "bindi_2014_rjb": "0925edf07db79bf183ebd440a6bb8ef166d0ef6a3f99e0223d8b96f06dc0c612",
    "boore_atkinson_2008": "0161db0a21f43deecae226d17e01b1b9b8dbaca97284d31c3a59d118c9d764c5",
    "boore_atkinson_2008_site": "c781f887450e3e1b26fb0dcfe7eadbaba324b9aa9d9d747b244960dd1b12f891",
    "ita18_fas_rjb": "73e20b224f641bbbb901f5f3fb79291ed7b9ab234549e45e9937b5a7532f70c4",
    "ita18_fas_rrup": "727bc5cf27c346ae950f21ad480317e1d6f480ede09313a2c81d8c9c68fd3d67",
    "ita18_sa_rjb": "182027f3be41a2b191a97c6dfbb9ec421dcc688e046dfc6dfaaf9eecdc5856b0",
    "ita18_sa_rrup": "8d7ac10491304ad083cf7330642963cb8da1915244e3f0d3d3495c0c7d9b4ff9",
    "reference_rock_correction_fas": "784e40950c17c656edd76801a46c9be1bcd2335a909b90f0e1db1192f2a2827a",
    "reference_rock_correction_sa": "530d9cde8a71f9a8ba11ab6250c7f966207ca0bc781c866b3fe9575e353c8607",
}

OPENQUAKE = "OpenQuake's verification tables"
BY_HAND = "the published equations and coefficients, worked one number at a time"


@dataclass(frozen=True, kw_only=True)
class Reference:
    model: str
    source: str
    ordinates: list
    medians: dict  # by magnitude, distance in km, Vs30 in m/s, mechanism and any depth: in g, or in cm/s
    sigmas_ln: list | None = None
    domain: str = "sa"
    digits: int = 6  # to which the source holds


REFERENCES = [
    Reference(
        model="ita18",
        source=OPENQUAKE,
        ordinates=[0, 0.3, 2],
        medians={
            (4.5, 0, 850, "normal"): [0.06683219, 0.08193704, 0.00279727],
            (6.5, 20, 300, "reverse"): [0.1284794, 0.2856775, 0.0475391],
            (7.5, 100, 150, "strike_slip"): [0.08020185, 0.1760063, 0.08700515],
        },
        sigmas_ln=[0.7741211, 0.7790363, 0.7373929],
    ),
    Reference(
        model="ita18",
        source=BY_HAND,
        ordinates=[0, 0.3, 2],
        medians={(6, 10, 2000, None): [0.09138245, 0.1654344, 0.015474]},
    ),
    Reference(
        model="ita18",
        domain="fas",
        source=BY_HAND,
        ordinates=[0.106, 3.025],
        medians={(4.5, 0, 2000, "reverse"): [0.01132989, 3.2609], (7, 50, 300, "strike_slip"): [5.902388, 18.13821]},
        sigmas_ln=[0.8229382, 0.7431502],
    ),
    Reference(
        model="ita18-rrup",
        source=OPENQUAKE,
        ordinates=[0, 0.3, 2],
        medians={
            (4.5, 0, 850, "normal"): [0.1352376, 0.1556851, 0.005942431],
            (6.5, 20, 300, "reverse"): [0.1488207, 0.3321583, 0.05360364],
            (7.5, 100, 150, "strike_slip"): [0.078055, 0.171381, 0.08550432],
        },
        sigmas_ln=[0.7826125, 0.7856821, 0.7268785],
    ),
    Reference(
        model="ita18-rrup",
        domain="fas",
        source=BY_HAND,
        ordinates=[0.106, 3.025],
        medians={(4.5, 0, 2000, "reverse"): [0.03419373, 19.69771], (7, 50, 300, "strike_slip"): [5.917584, 18.29807]},
        sigmas_ln=[0.8136177, 0.7526108],
    ),
    Reference(
        model="ita18-ref",
        source=BY_HAND,
        ordinates=[0, 1],
        medians={(7, 50, 300, "strike_slip"): [0.03813305, 0.03718742]},
        sigmas_ln=[0.7741211, 0.7449983],
    ),
    Reference(
        model="ita18-ref",
        domain="fas",
        source=BY_HAND,
        ordinates=[0.106, 3.025],
        medians={(7, 50, 300, "strike_slip"): [3.964591, 7.351991]},
        sigmas_ln=[0.8229382, 0.7431502],
    ),
    Reference(
        model="bindi14",
        source=OPENQUAKE,
        ordinates=[0, 0.5, 2],
        medians={
            (4.5, 0, 850, "normal"): [0.09047429, 0.03910576, 0.002203351],
            (6.5, 20, 300, "reverse"): [0.1548406, 0.275823, 0.0623706],
            (7.5, 100, 150, "strike_slip"): [0.06165775, 0.1498316, 0.06897391],
        },
        sigmas_ln=[0.7362585, 0.7868325, 0.8493246],
    ),
    Reference(
        model="bindi14",
        source=BY_HAND,
        ordinates=[0, 0.5, 2],
        medians={
            (7, 10, 400, None): [0.2837667, 0.5015718, 0.1194466],
            (6.745, 10, 800, None): [0.2014398, 0.2831409, 0.06317856],  # at the hinge
            (6.755, 10, 800, None): [0.2023059, 0.2847002, 0.06366976],
        },
    ),
    Reference(
        model="akkar14",
        source=OPENQUAKE,
        ordinates=[0, 0.3, 2],
        medians={
            (5, 0, 1100, "normal"): [0.1218769, 0.1515743, 0.004654182],  # beyond vcon
            (6, 20, 800, "reverse"): [0.0729538, 0.107909, 0.01140012],  # linear ground
            (7, 5, 180, "strike_slip"): [0.3402061, 0.6555441, 0.2038875],
            (8, 200, 570, "strike_slip"): [0.02883455, 0.07008754, 0.04938595],
        },
        sigmas_ln=[0.7121053, 0.7622903, 0.8150865],
    ),
    Reference(
        model="akkar14",
        source=BY_HAND,
        ordinates=[0, 2],
        medians={
            (6.745, 10, 750, None): [0.2580925, 0.05856756],  # at the hinge
            (6.755, 10, 750, None): [0.2593438, 0.0591866],
        },
    ),
    Reference(
        model="ba08",
        source=OPENQUAKE,
        digits=3,
        ordinates=[0, 0.3, 2],
        medians={
            (5, 100, 150, "normal"): [0.0104, 0.0266, 0.00187],
            (6, 10, 180, "normal"): [0.172, 0.366, 0.0536],
            (6.5, 50, 255, "normal"): [0.0812, 0.183, 0.0288],
            (8, 200, 1500, "normal"): [0.0104, 0.0187, 0.00846],
            (7.5, 0, 255, "reverse"): [0.487, 1.29, 0.363],
            (7, 5, 525, "reverse"): [0.339, 0.783, 0.139],
        },
        sigmas_ln=[0.564, 0.608, 0.7],
    ),
    Reference(
        model="ba08",
        source=BY_HAND,
        ordinates=[0, 1],
        medians={
            (5, 60, 150, None): [0.0278481, 0.01509453],  # 0.011 g on rock: linear
            (6, 30, 250, "strike_slip"): [0.1072729, 0.07651253],  # 0.064 g: the cubic
            (7.5, 5, 500, "reverse"): [0.374739, 0.3848714],  # 0.35 g: nonlinear
            (7, 20, 900, "normal"): [0.1202923, 0.07134247],
            (6.745, 20, 760, None): [0.1446793, 0.1000821],  # at the hinge
            (6.755, 20, 760, None): [0.1454091, 0.1007603],
        },
    ),
    Reference(
        model="ambraseys96",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (4.5, 0, 360, "reverse"): [0.1428852, 0.2744766, 0.008691382],
            (4.5, 0, 750, "normal"): [0.1406007, 0.270088, 0.00721255],
            (5.5, 0, 500, "reverse"): [0.3493273, 0.7136683, 0.04031703],
            (6, 0, 500, "strike_slip"): [0.5120803, 1.078884, 0.08864849],
            (7, 0, 800, "strike_slip"): [0.9718143, 2.089132, 0.3927092],
            (7, 150, 500, "strike_slip"): [0.04567969, 0.1210727, 0.0335671],
            (7, 50, 360, "reverse"): [0.1631387, 0.4318156, 0.1137285],
        },
        sigmas_ln=[0.5756463, 0.621698, 0.7368272],
    ),
    Reference(
        model="sabetta96",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (4.6, 100, 700, "reverse"): [0.007834224, 0.02169032, 0.000337662],
            (5.5, 0, 400, "strike_slip"): [0.3734969, 0.8247126, 0.04846461],
            (5.5, 0, 800, "reverse"): [0.2383895, 0.5692495, 0.04846461],
            (5.5, 40, 300, "reverse"): [0.02956857, 0.08030678, 0.006136426],
            (5.5, 100, 700, "reverse"): [0.01865155, 0.04693244, 0.001743597],
            (6, 10, 700, "reverse"): [0.3574274, 0.8161201, 0.06114542],
            (6.8, 0, 700, "strike_slip"): [1.764427, 3.261018, 0.9673769],
        },
        sigmas_ln=[0.4374912, 0.5388049, 0.7345246],
    ),
    Reference(
        model="sadigh97",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (5, 30, 800, "strike_slip"): [0.02987074, 0.06390016, 0.002964106],
            (5, 10, 800, "normal"): [0.112285, 0.2371923, 0.008496025],
        },
        sigmas_ln=[0.69, 0.73, 0.83],
    ),
    Reference(
        model="sadigh97",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (7.3, 2, 800, "strike_slip"): [0.6682114, 1.546079, 0.2544502],
            (7.3, 10, 800, "reverse"): [0.4898019, 1.138615, 0.2063211],
        },
        sigmas_ln=[0.38, 0.42, 0.52],
    ),
    Reference(
        model="bchydro16-interface",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (6, 15, 180, None): [0.1204165, 0.2635529, 0.0284661],
            (6, 40, 760, None): [0.02739825, 0.05660195, 0.004495211],
            (7.9, 300, 1200, None): [0.02013391, 0.03259038, 0.003706115],
            (8.4, 80, 180, None): [0.2199997, 0.3967139, 0.1635312],
        },
        sigmas_ln=[0.74, 0.74, 0.74],
    ),
    Reference(
        model="bchydro16-slab",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (6.5, 160, 1000, None, 45): [0.01620412, 0.03411855, 0.002550137],
            (7.4, 50, 1200, None, 45): [0.3803613, 0.868285, 0.05197727],
            (8, 160, 1000, None, 45): [0.08743632, 0.1882482, 0.02159809],
            (8, 300, 1200, None, 45): [0.02757536, 0.05458575, 0.005949751],
        },
        sigmas_ln=[0.74, 0.74, 0.74],
    ),
    Reference(
        model="arroyo10",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (5, 50, 800, None): [0.01232213, 0.02148259, 0.0006407509],
            (5.5, 200, 800, None): [0.001551455, 0.003098168, 0.0003400845],
            (6.5, 200, 800, None): [0.003965942, 0.008406355, 0.001737711],
            (7.5, 16, 800, None): [0.385031, 0.7443882, 0.09285812],
        },
        sigmas_ln=[0.75, 0.7551, 0.6078],
    ),
    Reference(
        model="garcia05",
        source=OPENQUAKE,
        ordinates=[0, 0.2, 2],
        medians={
            (5.2, 100, 800, None, 40): [0.005532162, 0.01042217, 0.0003849583],
            (5.2, 150, 800, None, 40): [0.002344228, 0.00454526, 0.0002228287],
            (6.5, 142, 800, None, 135): [0.08170843, 0.1328188, 0.004054565],
            (7, 92, 800, None, 90): [0.1657558, 0.2841564, 0.01586438],
        },
        sigmas_ln=[0.6566973, 0.6440561, 0.6068002],
    ),
]


def model_named(name, domain="sa"):
    return published_models()[name](domain)


def as_printed(values, digits):
    """The tables of three digits were rounded to four digits first: 0.10745 is printed as 0.108."""
    unit = 10 ** (np.floor(np.log10(values)) - digits)
    return np.floor(np.round(values / unit) / 10 + 0.5) * 10 * unit


def digest(path):
    return hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()  # whatever the line ends


def test_every_table_is_as_published():
    assert {path.stem: digest(path) for path in (ROOT / "data/ground_motion").glob("*.csv")} == DIGESTS


def test_every_model_has_quoted_values():
    models = {(name, model_named(name, domain).domain) for name in published_models() for domain in ("sa", "fas")}
    assert models == {(reference.model, reference.domain) for reference in REFERENCES if reference.sigmas_ln}


@pytest.mark.parametrize("reference", REFERENCES, ids=lambda reference: f"{reference.model}-{reference.domain}")
def test_quoted_values(reference):
    model = model_named(reference.model, reference.domain)
    for scenario, expected in reference.medians.items():
        ln_medians, sigmas = model.predict(reference.ordinates, *scenario)
        medians = np.exp(ln_medians)
        if reference.digits < 6:
            medians = as_printed(medians, reference.digits)
        assert medians == pytest.approx(expected, rel=1e-6), f"{scenario}, against {reference.source}"
        if reference.sigmas_ln:
            assert sigmas == pytest.approx(reference.sigmas_ln, rel=1e-6)


def test_the_worked_examples_of_lanzano_et_al_2020():
    def median(name, ordinates, distance_km, domain="sa"):
        return np.exp(model_named(name, domain).predict(ordinates, 6, distance_km, 800, "normal")[0])

    assert median("ita18", [0.2], 0) == pytest.approx([0.563], abs=5e-4)
    assert median("ita18", [3.025], 0, "fas") == pytest.approx([36.3], abs=0.05)
    periods_s = [0, 0.1, 0.2, 1, 2]
    reductions = 100 * (1 - median("ita18-ref", periods_s, 20) / median("ita18", periods_s, 20))
    assert reductions == pytest.approx([33.9, 38.1, 38.1, 20.2, 16.1], abs=0.05)


@pytest.mark.parametrize(
    ("name", "distance", "component", "magnitudes", "max_distance_km", "vs30_range_m_s"),
    [
        ("ita18", "rjb", "rotd50", (3.5, 8), 200, (150, np.inf)),
        ("ita18-rrup", "rrup", "rotd50", (3.5, 8), 200, (150, np.inf)),
        ("ba08", "rjb", "rotd50", (5, 8), 200, (180, 1300)),
        ("bindi14", "rjb", "geometric_mean", (4, 7.6), 300, (150, 1500)),
        ("akkar14", "rjb", "geometric_mean", (4, 8), 200, (150, 1200)),
    ],
)
def test_declarations(name, distance, component, magnitudes, max_distance_km, vs30_range_m_s):
    model = model_named(name)
    assert (model.name, model.distance, model.component) == (name, distance, component)
    assert (model.magnitudes, model.max_distance_km) == (magnitudes, max_distance_km)
    assert model.vs30_range_m_s == vs30_range_m_s


WHOLE_TABLES = {
    "ita18": ["ITA18_RJB_MEAN", "ITA18_RJB_STD_TOTAL"],
    "ita18-rrup": ["ITA18_Rrup_MEAN", "ITA18_Rrup_STD_TOTAL"],
    "ba08": ["BA08_MEDIAN_NM", "BA08_MEDIAN_RV", "BA08_SIGTM_SS"],
    "bindi14": ["B14_Rjb_Vs30_MEAN", "B14_Rjb_Vs30_TOTAL_STD"],
    "akkar14": ["AKKAR_2014_RJB_MEAN", "AKKAR_2014_RJB_STD_TOTAL"],
    "ambraseys96": ["AMBRASEYS_1996_MEAN", "AMBRASEYS_1996_STD_TOTAL"],
    "sabetta96": ["SABETTA_PUGLIESE_1996_MEAN", "SABETTA_PUGLIESE_1996_STD_TOTAL"],
    "sadigh97": ["SADIGH_1997_ROCK_MEAN", "SADIGH_1997_ROCK_STD_TOTAL"],
    "bchydro16-interface": ["BCHYDRO_2016_INTERFACE_MEAN", "BCHYDRO_2016_INTERFACE_STD_TOTAL"],
    "bchydro16-slab": ["BCHYDRO_2016_SLAB_MEAN", "BCHYDRO_2016_SLAB_STD_TOTAL"],
    "arroyo10": ["ARROYO_2010_MEAN", "ARROYO_2010_STD_TOTAL"],
    "garcia05": ["GARCIA_2005_MEAN", "GARCIA_2005_STD_TOTAL"],
}


@pytest.mark.parametrize(("name", "file"), [(name, file) for name, files in WHOLE_TABLES.items() for file in files])
def test_whole_verification_tables(shared, name, file):
    table = pd.read_csv(shared / f"answers/models/{file}.csv").rename(columns={"pga": "0"})
    periods = [column for column in table if column[0].isdigit()]
    model = model_named(name)
    distances_km = table[f"dist_{model.distance}"]
    if model.hypocentral_below:
        distances_km = distances_km.mask(table.rup_mag < model.hypocentral_below, table.dist_rhypo)
    mechanisms = model.mechanisms_of(table.get("rup_rake", 0))
    scenarios = (table.rup_mag, distances_km, table.site_vs30, mechanisms, table.get("rup_hypo_depth"))
    ln_medians, sigmas = model.predict(list(map(float, periods)), *scenarios)
    ours = np.exp(ln_medians) if table.result_type[0] == "MEAN" else sigmas
    expected = table[periods].to_numpy()
    is_close = np.isclose(ours, expected, rtol=1e-3, atol=0)
    if name == "ba08":
        is_close |= np.isclose(as_printed(ours, 3), expected, rtol=1e-9, atol=0)
    assert is_close.all()
