import numpy as np
import pytest
import spotpy

from loessmodel import InputError, load, spotpy_setup
from tests.building import Site
from tests.calibration.twins import TRUTH, twin

SAMPLERS = {
    "sceua": {"ngs": 3},
    "dream": {"acceptance_test_option": 2, "runs_after_convergence": 200},
    "demcz": {"burnIn": 30, "nChains": 4, "DEpairs": 1},
    "rope": {},
    "mcmc": {},
    "mle": {},
    "sa": {"Tini": 0.001},
    "dds": {},
    "abc": {"eb": 10},
    "fscabc": {"eb": 10},
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    site, names = Site(tmp_path_factory.mktemp("twin"), 0.1), ["stable_infiltration", "surface_roughness"]
    return load(twin(site, parameters=names))


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_sampler_moves_towards_the_truth(model, name):
    setup = spotpy_setup(model, name)
    tried, simulation = [], setup.simulation
    setup.simulation = lambda vector: tried.append(list(vector)) or simulation(vector)
    getattr(spotpy.algorithms, name)(setup, dbformat="ram", random_state=1).sample(200, **SAMPLERS[name])
    assert np.median(tried[-40:], axis=0)[0] == pytest.approx(22, abs=12)  # of a range from 5 to 100


def test_the_truth_scores_best_in_each_form(model):
    def objective(sampler, vector=(22, 0.03)):
        setup = spotpy_setup(model, sampler)
        return setup.objectivefunction(setup.simulation(vector), setup.evaluation())

    assert objective(spotpy.algorithms.lhs) == pytest.approx(1)
    assert objective(spotpy.algorithms.sceua) == pytest.approx(0, abs=1e-9)
    assert objective("NSGAII") == pytest.approx([0, 0], abs=1e-9)
    assert objective("dream") > objective("dream", (23, 0.03))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "dreem"}, "'dream'"),
        ({"objective": "rmse"}, "no objective"),
        ({"stage": "sediment"}, "no sed"),
    ],
)
def test_what_cannot_be_set_up(model, options, message):
    with pytest.raises(InputError, match=message):
        spotpy_setup(model, **{"sampler": "sceua"} | options)


@pytest.mark.parametrize(
    ("sampler", "best", "worse"), [("lhs", 1, -1), ("sceua", 0, 1), ("mcmc", 0, -1), ("dream", None, -1)]
)
def test_a_run_that_gives_no_numbers_scores_worst(model, sampler, best, worse):
    setup = spotpy_setup(model, sampler)
    observed = setup.evaluation()
    assert 1e20 < worse * setup.objectivefunction(np.nan * observed, observed) < np.finfo(np.float32).max
    if best is None:
        assert setup.objectivefunction(observed + 2, observed) == pytest.approx(-observed.size * np.log(2))
    else:
        assert setup.objectivefunction(observed, observed) == best


def test_a_point_becomes_parameters_within_their_ranges(model):
    values = spotpy_setup(model, "mc").as_parameters([500, 0.04])
    assert values == {"stable_infiltration": 100, "surface_roughness": 0.04}
    with pytest.raises(InputError, match="a scenario has no records"):
        spotpy_setup(model.with_changes(rain_factor=2), "mc")
    with pytest.raises(InputError, match="no objective for mcmc"):
        spotpy_setup(model, "mcmc", objective="log_likelihood")


@pytest.mark.parametrize(("stage", "truth"), [("runoff", 22), ("sediment", 1.1)])
def test_each_stage_has_its_own_records_and_objective(site, stage, truth):
    names = ["stable_infiltration", "capacity_discharge_exponent"]
    project = twin(site, given=TRUTH, parameters=names, sediment_objective="kge")
    setup = spotpy_setup(load(project), "mc", stage=stage)
    observed = setup.evaluation()
    np.testing.assert_allclose(setup.simulation([truth]), observed, rtol=1e-5, atol=1e-9)
    # Twice the record has a KGE of 1 - sqrt(2), and an NSE below zero that depends on the record.
    assert (setup.objectivefunction(2 * observed, observed) == pytest.approx(1 - 2**0.5)) == (
        stage == "sediment"
    )
