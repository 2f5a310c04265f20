"""Logic trees, and a model and a reach for each tectonic region."""

import itertools
import shutil

import nrml_files as nrml
import numpy as np
import pandas as pd
import pytest
from conftest import CASES, rows, value

from quakehouse import InputFileError, ParameterError, QuakehouseError
from quakehouse.analytics.hazard import trees
from quakehouse.analytics.hazard.recurrence import Recurrence

HERE = {"box": "13.1,42,13.1,42", "periods": 0, "return_periods": 475}
SLAB = "Subduction IntraSlab"
SLAB_POINT = nrml.point("13.3 42", nrml.planes(depth=80), nrml.limits(50, 120), source_id="deep", region=SLAB)
ONE_MODEL = nrml.branch_set("models", "sourceModel", {"a": ("a.xml", 1)})


def curve(warehouse, sources, **given):
    warehouse.hazard("h", sources=sources, **HERE | given)
    return warehouse.sql(
        "select annual_rate from hazard_curves where study = 'h' order by level_g"
    ).annual_rate.to_numpy()


def notes(warehouse):
    return " ".join(warehouse.sql("select reason from data_quality where study = 'h'").reason)


@pytest.fixture
def folder(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / "model" / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / "model" / name).write_text(text)
        return tmp_path / "model"

    return write


def law(a=3.2, high=7.0):
    return f'<truncGutenbergRichterMFD aValue="{a}" bValue="0.9" minMag="5.5" maxMag="{high}"/>'


def test_a_tree_is_its_paths_run_one_by_one(warehouse, folder, save):
    def sources(model, a, high):
        files = [nrml.point(rates=law(a, high))] if model == "a" else [nrml.point("13.2 42.2", rates=law(high=high))]
        return nrml.model(*files, *[SLAB_POINT] * (model == "b"))

    of_sources = nrml.tree(
        nrml.branch_set("models", "sourceModel", {"a": ("a/model.xml", 0.6), "b": ("b/model.xml", 0.4)}),
        nrml.branch_set("deep", "extendModel", {"with": ("slab.xml", 1)}, applyToBranches="b"),
        nrml.branch_set("ab", "abGRAbsolute", {"few": ("3 0.9", 0.3), "many": ("3.5 0.9", 0.7)}, applyToBranches="a"),
        nrml.branch_set("high", "maxMagGRAbsolute", {"6.5": (6.5, 0.5), "7.2": (7.2, 0.5)}, applyToSources="s"),
    )
    models = {"ba": ("BooreAtkinson2008", 0.25), "ita": ("[LanzanoEtAl2019_RUP_OMO]", 0.75)}
    of_models = nrml.tree(
        nrml.branch_set("crust", "gmpeModel", models, applyToTectonicRegionType=nrml.CRUST),
        nrml.branch_set("slab", "gmpeModel", {"g": ("GarciaEtAl2005SSlab", 1)}, applyToTectonicRegionType=SLAB),
        nrml.branch_set("unused", "gmpeModel", {"u": ("Unknown", 1)}, applyToTectonicRegionType="Volcanic"),
    )
    files = {"a/model.xml": nrml.model(nrml.point()), "b/model.xml": nrml.model(nrml.point("13.2 42.2"))}
    files |= {"slab.xml": nrml.model(SLAB_POINT), "spare.xml": nrml.model(nrml.point())}
    loaded = warehouse.load(folder(files | {"sources.xml": of_sources, "gmpe.xml": of_models}))
    assert "in no branch of sources.xml: spare.xml" in str(loaded)

    paths, weights = [], []
    for (model, a, first), high in itertools.product([("a", 3, 0.18), ("a", 3.5, 0.42), ("b", 3.2, 0.4)], (6.5, 7.2)):
        warehouse.load(save(sources(model, a, high), "path.xml"))
        for name, weight in (("ba08", 0.25), ("ita18-rrup", 0.75)):
            paths.append(
                1 - np.exp(-50 * curve(warehouse, "path", model=[name, f"{SLAB}=garcia05"][: 1 + (model == "b")]))
            )
            weights.append(first * 0.5 * weight)
    paths, weights = np.array(paths), np.array(weights)

    mean = curve(warehouse, "model", investigation_time=50, quantiles=0.7)
    assert 1 - np.exp(-50 * mean) == pytest.approx(weights @ paths, rel=1e-6)
    ours = warehouse.sql("select probability_50_yr from hazard_quantiles order by level_g").probability_50_yr
    for level in range(26, 34):
        order = np.argsort(paths[:, level])
        assert ours[level] == pytest.approx(np.interp(0.7, weights[order].cumsum(), paths[order, level]), rel=1e-6)
    assert "all 12 paths" in value(warehouse, "select summary from studies")
    assert value(warehouse, "select sum(share) from hazard_by_source") == pytest.approx(1)
    assert value(warehouse, "select count(distinct source_id) from hazard_by_source") == 3
    assert value(warehouse, "select branch_set from hazard_sensitivity where rank = 1") == "models"

    assert curve(warehouse, "model", investigation_time=50, max_paths=11)[:25] == pytest.approx(mean[:25], rel=0.15)
    assert "11 are sampled" in value(warehouse, "select summary from studies")


@pytest.mark.parametrize(
    ("uncertainty", "change"), [("bGRRelative", "0.1"), ("bGRRelative", "0.6"), ("maxMagGRRelative", "-0.3")]
)
def test_a_relative_change_keeps_the_moment_rate(uncertainty, change):
    def moment_rate(own):
        edges = np.linspace(own.min_magnitude, own.max_magnitude, 2001)
        return -np.diff(10 ** (own.a_value - own.b_value * edges)) @ 10 ** (0.75 * (edges[1:] + edges[:-1]))

    before = Recurrence(3.2, 0.9, 5.5, 7.0, None, None)
    after = before.changed(uncertainty, change)
    assert after.b_value + after.max_magnitude == pytest.approx(7.9 + float(change))
    assert moment_rate(after) == pytest.approx(moment_rate(before), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_paths_keeps_every_branchs_weight(seed):
    first = trees.BranchSet(name="1", branches=("a", "b"), weights=(0.3, 0.7))
    rest = [
        trees.BranchSet(name=str(n), branches=("x", "y", "z"), weights=(0.2, 0.5, 0.3), parents=("b",))
        for n in range(40)
    ]
    paths = trees.paths_through([first, *rest], 200, seed)
    assert np.bincount(paths.choices[:, 0]) == pytest.approx([60, 140], abs=1)
    assert np.bincount(paths.choices[:, 17] + 1) == pytest.approx([60, 28, 70, 42], abs=1.5)


def test_two_branches_give_their_mean_and_two_files_their_sum(warehouse, tmp_path):
    warehouse.load(shutil.make_archive(tmp_path / "zipped", "zip", CASES / "hazard", "two_branches"))
    warehouse.load(CASES / "hazard/two_branches/branch_a.xml", name="alone")
    assert "rates add up" in str(warehouse.load(CASES / "hazard/two_files_same_id", name="same"))
    alone = curve(warehouse, "alone")
    assert curve(warehouse, "zipped") == pytest.approx(alone)
    assert curve(warehouse, "same") == pytest.approx(alone * (1 + 10**-1.6))
    assert curve(warehouse, "alone,zipped") == pytest.approx(2 * alone)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"tree.xml": nrml.tree(nrml.branch_set("m", "sourceModel", {"a": ("b.xml", 1)}))},
            "names the source model b.xml",
        ),
        ({"tree.xml": nrml.tree(nrml.branch_set("m", "sourceModel", {"a": ("a.xml", 0.9)}))}, "sum to 0.9"),
        (
            {"tree.xml": nrml.tree(ONE_MODEL, nrml.branch_set("d", "simpleFaultDipRelative", {"d": (5, 1)}))},
            "not supported",
        ),
        ({"tree.xml": nrml.tree(ONE_MODEL, nrml.branch_set("b", "bGRRelative", {"b": ("0,1", 1)}))}, "not a number"),
        (
            {"tree.xml": nrml.tree(ONE_MODEL), "other.xml": nrml.tree(ONE_MODEL.replace("models", "m"))},
            "a set takes one",
        ),
    ],
)
def test_bad_trees_are_refused(warehouse, folder, files, message):
    with pytest.raises(InputFileError, match=message):
        warehouse.load(folder(files | {"a.xml": nrml.model(nrml.point())}))


def test_a_tree_that_has_lost_a_file_or_cannot_change_a_source_does_not_run(warehouse, folder):
    two = nrml.branch_set("models", "sourceModel", {"a": ("a.xml", 0.5), "b": ("b.xml", 0.5)})
    files = {"a.xml": nrml.model(nrml.point(rates=nrml.one_magnitude(6))), "b.xml": nrml.model(nrml.point())}
    warehouse.load(folder(files | {"tree.xml": nrml.tree(two, nrml.branch_set("b", "bGRRelative", {"up": (0.1, 1)}))}))
    with pytest.raises(QuakehouseError, match="branch up of b leaves the source a:s without"):
        curve(warehouse, "model")
    warehouse.drop("a.xml")
    with pytest.raises(QuakehouseError, match="names a.xml, which it lacks"):
        curve(warehouse, "model")


def test_an_unknown_model_is_named_and_can_be_replaced(warehouse, folder):
    models = {"a": ("Mine2020", 0.5), "b": ("[BooreAtkinson2008]\nsigma = 0.5", 0.5)}
    of_models = nrml.tree(nrml.branch_set("crust", "gmpeModel", models, applyToTectonicRegionType=nrml.CRUST))
    warehouse.load(folder({"a.xml": nrml.model(nrml.point()), "gmpe.xml": of_models}))
    with pytest.raises(ParameterError, match="Mine2020=MODEL,BooreAtkinson2008=MODEL"):
        curve(warehouse, "model")
    replaced = curve(warehouse, "model", model="Mine2020=ita18,BooreAtkinson2008=ba08")
    assert curve(warehouse, "model", model="ita18,ba08") == pytest.approx(replaced)
    assert "takes the place of the logic tree's models" in notes(warehouse)


def test_each_region_has_its_model_its_share_and_its_spectrum(warehouse, save):
    files = {"both": (nrml.point(), SLAB_POINT), "crust": (nrml.point(),), "slab": (SLAB_POINT,)}
    warehouse.load(*(save(nrml.model(*sources), f"{name}.xml") for name, sources in files.items()))
    crust, slab = curve(warehouse, "crust", model="ba08"), curve(warehouse, "slab", model="bchydro16-slab")
    slab_g = value(warehouse, "select sa_g from uniform_hazard_spectra")
    assert curve(warehouse, "both", model=f"ba08,{SLAB}=bchydro16-slab") == pytest.approx(crust + slab)
    assert "also applied" not in notes(warehouse)
    assert value(warehouse, "select sa_g from region_spectra where tectonic_region = ?", SLAB) == pytest.approx(slab_g)
    level_g, rate = rows(
        warehouse, "select level_g, annual_rate from hazard_by_region where tectonic_region = ?", SLAB
    )[0]
    on_curve = np.interp(np.log10(level_g), np.linspace(-4, 1, 41), slab)
    assert rate == pytest.approx(on_curve, rel=0.1)
    assert value(warehouse, "select any_value(distance_type) from disaggregation") == "mixed"

    curve(warehouse, "both", model="ba08")
    assert "for shallow crust, but are also applied to the sources deep" in notes(warehouse)
    curve(warehouse, "both", model="arroyo10")
    assert "for subduction interfaces, but are also applied to the sources deep, s" in notes(warehouse)
    for given in ({"model": "Slab=garcia05"}, {"reach": "Slab=300"}):
        with pytest.raises(ParameterError, match=f'names "Slab".*Choose from {nrml.CRUST}, {SLAB}'):
            curve(warehouse, "both", **given)


def test_a_regions_model_keeps_its_meaning_when_a_table_takes_its_name(warehouse, save):
    warehouse.load(save(nrml.model(nrml.point()), "s.xml"))
    curve(warehouse, "s", model=f"{nrml.CRUST}=ba08")
    warehouse.load(CASES / "hazard/slow_decay.csv", name="ba08")
    assert f"{nrml.CRUST}=builtin:ba08" in value(warehouse, "select parameters from studies where not is_stale")


def test_a_distant_source_that_would_matter_is_named(warehouse):
    warehouse.load(*(CASES / "hazard" / name for name in ("far_subduction.xml", "slow_decay.csv", "s_cu.csv")))
    given = {"sources": "far_subduction", "sites": "s_cu", "model": "slow_decay", "periods": 2, "ims": "sa"}
    warehouse.hazard("h", **given)
    assert "source coast are out of reach, but would matter" in notes(warehouse)
    warehouse.hazard("h", **given, reach="Subduction Interface=600")
    assert "out of reach" not in notes(warehouse)
    assert value(warehouse, "select min(share) from hazard_by_source where source_id = 'coast'") > 0.99


def test_a_table_may_vary_with_depth_mechanism_and_vs30(warehouse, save):
    axes = [
        np.arange(5.5, 7.01, 0.1),
        np.geomspace(40, 250, 25),
        [[300, 500, 800]],
        ["normal", "strike_slip"],
        [60, 100],
    ]
    grid = pd.MultiIndex.from_product([np.ravel(axis) for axis in axes]).to_frame().to_numpy().T
    *numbers, mechanisms, depths_km = grid
    table = warehouse.predict(
        "bchydro16-slab", [0], *np.array(numbers, float), mechanisms, depth_km=depths_km.astype(float)
    )
    table["median_g"] *= np.where(table.mechanism == "normal", 5, 1)
    warehouse.load(
        save(table.rename(columns={"distance_km": "rhypo_km"}), "mine.csv"), save(nrml.model(SLAB_POINT), "s.xml")
    )
    expected = curve(warehouse, "s", model="bchydro16-slab", vs30=500)[:28]
    assert curve(warehouse, "s", model="mine", vs30=500)[:28] == pytest.approx(expected, rel=0.03)
    with pytest.raises(QuakehouseError, match="lacks the mechanism reverse"):
        warehouse.predict("mine", [0], 6, 80, 500, "reverse", depth_km=80)
    with pytest.raises(ParameterError, match="needs the depth"):
        warehouse.predict("mine", [0], 6, 80)


def test_a_study_says_how_it_compares_with_the_codes_grid(warehouse, save):
    grid = save("ID,LON,LAT,T475ag,T475F0,T475Tc\n1,13.1,42.01,2.0,2.4,0.3\n", "code.csv")
    warehouse.load(grid, save(nrml.model(nrml.point()), "s.xml"))
    said = str(warehouse.hazard("h", sources="s", **HERE))
    ratio = value(warehouse, "select sa_g from uniform_hazard_spectra where study = 'h'") / 0.2
    assert f"is {ratio:.2f} times the building code's" in said
    assert "building code" not in str(warehouse.hazard("h", sources="s", **HERE | {"box": "13.5,42,13.5,42"}))


def test_twelve_paths_against_hazardlib(warehouse, shared):
    theirs = pd.read_csv(shared / "answers/logic_tree/expected_curves.csv")
    warehouse.load(shared / "answers/logic_tree")
    given = {"periods": theirs.period_s.unique(), "levels": theirs.level_g.unique(), "ims": "sa", "max_distance": 300}
    warehouse.hazard("h", sources="logic_tree", sites="sites", **given)
    views = {
        "mean": "hazard_curves",
        "q16": "hazard_quantiles where quantile = 0.16",
        "q84": "hazard_quantiles where quantile = 0.84",
    }
    for name, view in views.items():
        found = warehouse.sql(f"select site, period_s, level_g, 1 - exp(-annual_rate) as ours from {view}").merge(
            theirs
        )
        found = found[found[f"{name}_probability"] >= 1e-5]
        assert len(found) > 140
        assert list(found.ours) == pytest.approx(list(found[f"{name}_probability"]), rel=0.1 if name == "q16" else 0.05)


def test_the_french_model_runs_once_its_models_are_replaced(warehouse, shared):
    warehouse.load(shared / "real/hazard/france")
    nice = {"box": "7.27,43.7,7.27,43.7"}
    with pytest.raises(
        ParameterError, match="CauzziEtAl2014, DrouetAlpes2015Rrup, AbrahamsonEtAl2014, AmeriEtAl2017Rjb"
    ):
        curve(warehouse, "france", **nice)
    models = "CauzziEtAl2014=ita18-rrup,DrouetAlpes2015Rrup=bindi14,AbrahamsonEtAl2014=ba08,AmeriEtAl2017Rjb=akkar14"
    curve(warehouse, "france", model=models, **nice)
    assert "all 16 paths" in value(warehouse, "select summary from studies")
    assert 0.05 < value(warehouse, "select sa_g from uniform_hazard_spectra") < 0.16  # the code has 0.16 g
    assert value(warehouse, "select count(distinct source_type) from hazard_by_source") == 2
