import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hddss
from hddss import InputError
from hddss.examples import write_example
from hddss.store import planning
from hddss.store.layout import Place
from hddss.store.store import Store
from tests.helpers import assert_same_results, file_contents, hddss_command, write

DOCUMENTED = {
    ("algorithm", "trial", "evaluation"): "objective best_objective accepted status seconds",
    (
        "algorithm",
        "trial",
        "evaluation",
        "parameter",
    ): "x selected sensitivity cumulative_sensitivity probability",
    ("algorithm", "trial", "parameter"): "best_x",
    ("algorithm", "trial"): "evaluations_done nse validation_nse kge r2 mre sse",
    ("algorithm", "trial", "time"): "simulated",
    ("time",): "observed",
    ("parameter",): "lower upper",
}


def basin(folder, **keys):
    path = folder / "quickstart.toml"
    if not path.exists():
        write_example("quickstart", folder)
    problem = path.read_text(encoding="utf-8").partition("[problem]")[2]
    keys = {"trials": 2, "evaluations": 60, "algorithms": ["dds"]} | keys
    return write(
        folder / "e.toml", "".join(f"{k} = {v!r}\n" for k, v in keys.items()) + "[problem]" + problem
    )


def test_format_1(folder, client):
    results = hddss.run(basin(folder), client)
    for dims, names in DOCUMENTED.items():
        assert {results[name].dims for name in names.split()} == {dims}
    assert all(variable.attrs["long_name"] for variable in results.variables.values())
    assert results.x.dtype == results.objective.dtype == np.float64
    assert results.status.flag_meanings == "pending ok failed timed_out"
    assert (results.trial.values[0], results.evaluation.values[0], results.hddss_format) == (0, 1, 1)
    assert results.simulated.units == "m3/s"
    assert str(results.time.values[0]).startswith("1979-01-01")
    assert (results.seconds > 0).all()
    assert results.experiment["problem"]["metric"] == "nse"
    assert set(results.input_sha256) == {"forcing", "observed"}
    np.testing.assert_allclose(results.nse, results.objective.max("evaluation"), rtol=1e-12)

    script = "import sys, xarray; print(xarray.open_zarr(sys.argv[1]).load().x.shape, 'hddss' in sys.modules)"
    opened = subprocess.run([sys.executable, "-Werror", "-c", script, "results/e.zarr"], capture_output=True)
    assert (opened.stdout.strip(), opened.stderr) == (b"(1, 2, 60, 11) False", b"")
    assert_same_results(xr.open_zarr("results/e.zarr", consolidated=False, chunks=None), results)


def test_record_objective_leaves_out_only_the_wide_arrays(folder, client):
    full = hddss.run(basin(folder), client, store="full.zarr")
    lean = hddss.run(basin(folder, record="objective"), client)
    assert_same_results(
        lean, full.drop_vars(DOCUMENTED["algorithm", "trial", "evaluation", "parameter"].split())
    )


def test_chunk_length_changes_nothing(folder, client, monkeypatch):
    whole = hddss.run(basin(folder), client, store="whole.zarr")
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 8)
    pieces = hddss.run(basin(folder), client)
    assert pieces.x.encoding["chunks"] == (1, 1, 8, 11)
    assert_same_results(pieces, whole)


def test_more_trials_and_algorithms_run_only_what_is_new(folder, client):
    before = hddss.run(basin(folder), client).load()
    grown = hddss.run(basin(folder, trials=3, algorithms=["hddss", "dds"]), client)
    assert grown.algorithm.values.tolist() == ["dds", "hddss"]
    xr.testing.assert_equal(grown.isel(algorithm=[0], trial=[0, 1]), before)  # even the timings
    fresh = hddss.run(basin(folder, trials=3, algorithms=["dds", "hddss"]), client, store="fresh.zarr")
    assert_same_results(grown, fresh)


def test_any_other_change_is_refused_and_the_store_untouched(folder, client):
    hddss.run(basin(folder), client)
    before = file_contents("results/e.zarr")
    for keys, message in [
        ({"seed": 2}, "seed: was 1, is now 2"),
        ({"evaluations": 61}, "evaluations: was 60, is now 61"),
        ({"trials": 1}, "can only be raised"),
        ({"algorithms": ["hddss"]}, "algorithms.dds: was removed"),
        ({"record": "objective"}, "record"),
    ]:
        with pytest.raises(InputError, match=message):
            hddss.run(basin(folder, **keys), client)
    path = basin(folder)
    write(path, path.read_text(encoding="utf-8").replace('"nse"', '"kge"'))
    with pytest.raises(InputError, match=r"problem\.metric: was 'nse', is now 'kge'"):
        hddss.run(path, client)
    with Path("quickstart-flow.csv").open("a", encoding="utf-8") as flow:
        flow.write("1989-01-01,3\n")
    with pytest.raises(InputError, match="the contents of observed"):
        hddss.run(basin(folder), client)
    assert file_contents("results/e.zarr") == before


@pytest.mark.parametrize(
    "table", [{"b": [0, 1], "a": [0, 1]}, {"a": [0, 1]}, {"a": [0, 1], "b": [0, 1], "c": [0, 1]}]
)
def test_changed_parameters_are_refused(folder, client, table):
    def experiment(parameters):
        return {
            "evaluations": 10,
            "problem": {"kind": "python", "objective": "math:fsum", "parameters": parameters},
        }

    hddss.run(experiment({"a": [0, 1], "b": [0, 1]}), client)
    with pytest.raises(InputError, match=r"problem\.parameters"):
        hddss.run(experiment(table), client)


def test_a_moved_project_is_the_same_experiment(folder, client):
    hddss.run(basin(folder / "here"), client)
    before = file_contents("results/e.zarr")
    shutil.move("here", "there")
    hddss.run("there/e.toml", client)
    assert file_contents("results/e.zarr") == before


def test_a_folder_that_is_no_store_is_never_written(folder, client):
    (folder / "thesis").mkdir()
    write("thesis/chapter.txt", "mine")
    with pytest.raises(InputError, match="not an hddss store"):
        hddss.run(basin(folder), client, store="thesis")
    assert file_contents("thesis") == {Path("chapter.txt"): b"mine"}
    assert not Path("thesis.run").exists()


@pytest.mark.slow
def test_a_declared_result_is_kept_for_every_evaluation(folder, client, monkeypatch):
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 4)
    file = write_example("command", folder)
    write(file, file.read_text(encoding="utf-8").replace("evaluations = 100", "evaluations = 10"))
    fit = (results := hddss.run(file, client)).evaluation_fit
    assert fit.dims == ("algorithm", "trial", "evaluation", "figure")
    np.testing.assert_allclose(fit.sel(figure="nse"), results.objective, rtol=1e-12)
    at_best = fit[0, 0, int(results.objective.argmax("evaluation")[0, 0])]
    assert at_best.values.tolist() == [results[name].item() for name in fit.figure.values]

    store = Store(Path("results/command.zarr"))
    reopened = store.open_history(Place(0, 0), 6).results["evaluation_fit"]
    np.testing.assert_array_equal(reopened[:2], fit[0, 0, 4:6])
    assert np.isnan(reopened[2:]).all()
    for command in ("report", "export"):
        assert hddss_command(command, store.path, *["out"] * (command == "export")).exit_code == 0


@pytest.mark.parametrize("file", ["objective/c.0.1.0", "x/c.0.0.0.0"])
def test_a_lost_file_of_a_history_does_not_read_as_pending(folder, client, file):
    hddss.run(basin(folder), client, store="e.zarr")
    Path("e.zarr", file).unlink()
    results = hddss.open_results("e.zarr")
    assert np.isfinite(results.best_x).all()
    with pytest.raises(InputError, match=f"{Path(file).name} is damaged \\(the file is missing"):
        results[Path(file).parent.name].load()
