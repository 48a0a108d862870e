"""`ensemble` from the experiment file to the store, the summary, the report and the export."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hddss
from hddss import analysis
from hddss.analysis.narrative.uncertainty import ensemble_section
from hddss.examples import write_example
from hddss.runner.status.detached import read_status
from tests.helpers import assert_same_results, file_contents, hddss_command, wait_until

RUNS = 11 + 1 + 4 * 10


def with_keys(file, keys):
    """The example with other keys at its top."""
    text = file.read_text(encoding="utf-8")
    file.write_text(re.sub(r"(?s)^.*?\n\[problem\]", f"{keys}\n[problem]", text, count=1), encoding="utf-8")
    return file


def basin(folder, keys):
    file = folder / "quickstart.toml"
    return with_keys(
        file if file.exists() else write_example("quickstart", folder), f"evaluations = 60\n{keys}"
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("whole")
    hddss.run(basin(folder, "ensemble = 10"), client, store=folder / "whole.zarr")
    return folder / "whole.zarr"


def test_each_member_is_a_real_run_of_the_model(whole):
    results = xr.open_zarr(whole, chunks=None)
    assert dict(results.ensemble_simulated.sizes) == {"member": 10, "time": results.sizes["time"]}
    assert results.ensemble_run_status.values.tolist() == [1] * RUNS
    assert (results.ensemble_start_x == results.best_x).all()
    member = results.sel(member=7)
    values = [f"--set={name}={x!r}" for name, x in member.ensemble_x.to_series().items()]
    again = hddss_command("evaluate", whole.parent / "quickstart.toml", *values, "--json")
    figures = json.loads(again.stdout)["metrics"]
    assert (member.ensemble_nse, member.ensemble_validation_kge) == (
        figures["nse"],
        figures["validation_kge"],
    )
    assert member.ensemble_simulated.mean() == pytest.approx(figures["simulated_mean"])


def test_the_summary_and_the_export_give_the_members(whole, folder):
    results, text = hddss.open_results(whole), hddss_command("summary", whole).stdout
    table = analysis.ensemble_table(results, level=0.8).set_index("parameter")
    # Of 10 members, the place of the quantile 0.1 is 1.1, and that of 0.9 is 9.9.
    ranked = np.sort(results.ensemble_x.sel(parameter="CN2"))
    expected = [0.9 * ranked[0] + 0.1 * ranked[1], 0.1 * ranked[8] + 0.9 * ranked[9]]
    assert table.loc["CN2", ["lower", "upper"]].tolist() == pytest.approx(expected)
    assert "The ensemble: 90% intervals over 10 members" in text
    summary = analysis.summarize(results)
    for row in summary["ensemble"]["parameters"]:
        is_cn2 = row["parameter"] == "CN2"
        row.update(lower=0, upper=1, calibrated=2 if is_cn2 else 0.5, left_open=is_cn2)
    assert "outside its interval for CN2." in " ".join(ensemble_section(summary).sentences)
    assert hddss_command("export", whole, "out").exit_code == 0
    members = pd.read_csv("out/ensemble_members.csv")
    assert members[list(table.index)].to_numpy() == pytest.approx(results.ensemble_x.to_numpy())
    series = pd.read_csv("out/ensemble_series.csv").query("member == 3")["simulated"]
    assert series.to_numpy() == pytest.approx(results.ensemble_simulated[3].to_numpy())


@pytest.mark.slow
def test_the_report_draws_the_band_and_the_members(whole, folder):
    page = analysis.write_report(hddss.open_results(whole), "page.html").read_text(encoding="utf-8")
    assert "Prediction band, monthly" in page
    assert "Members of the ensemble" in page
    labels = [text.get_text() for text in analysis.plot_band(hddss.open_results(whole)).legends[0].texts]
    assert "parameters alone (10 members)" in labels


@pytest.mark.slow
def test_adding_and_raising_it_runs_only_what_is_new(whole, folder, client):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in Path("added.zarr").glob("*objective/c.*")}

    with pytest.raises(hddss.InputError, match="add `ensemble = 50`"):
        analysis.ensemble_table(hddss.run(basin(folder, ""), client, store="added.zarr"))
    for members in (10, 20):
        before = stamps()
        results = hddss.run(basin(folder, f"ensemble = {members}"), client, store="added.zarr")
        assert before.items() < stamps().items()
        assert_same_results(
            results.isel(member=slice(10), ensemble_run=slice(RUNS)), hddss.open_results(whole)
        )
    assert results.ensemble_status.values.tolist() == [1] * 20
    assert results.sizes["ensemble_run"] == RUNS + 30

    before = file_contents("added.zarr")
    for keys in ("ensemble = 19", ""):
        with pytest.raises(hddss.InputError, match=r"ensemble: was 20, is now .*only be raised"):
            hddss.run(basin(folder, keys), client, store="added.zarr")
    assert file_contents("added.zarr") == before


@pytest.mark.slow
@pytest.mark.parametrize("lost", [[0, 5, *range(12, RUNS)], [25, *range(30, RUNS)], []])
def test_a_cut_off_ensemble_resumes_to_the_same_store(whole, folder, client, lost):
    shutil.copytree(whole, "cut.zarr")
    for path in [
        *(Path(f"cut.zarr/ensemble_run_status/c.{n}") for n in lost),
        *Path().glob("*/ensemble_status/c.*"),
    ]:
        path.unlink()
    status = read_status(Path("cut.zarr"))
    assert (status["state"], status["total"] - status["done"]) == ("stopped", len(lost))
    summary = analysis.summarize(hddss.open_results("cut.zarr"))
    assert (summary["finished"], summary["ensemble"]["runs_done"]) == (False, RUNS - len(lost))
    hddss.run(whole.parent / "quickstart.toml", client, store="cut.zarr")
    assert file_contents("cut.zarr") == file_contents(whole)


@pytest.mark.slow
def test_a_program_killed_on_one_worker_gives_the_members_of_two_and_exports_them(folder, client):
    file = with_keys(write_example("command", folder), "evaluations = 20\nensemble = 10")
    undisturbed = hddss.run(file, client, store="two.zarr")
    command = [sys.executable, "-m", "hddss", "run", file, "--workers=1", "--dashboard=0", "--store=one.zarr"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_until(Path("one.zarr/ensemble_run_status/c.17").exists)
        process.kill()
    assert_same_results(hddss.run(file, client, store="one.zarr"), undisturbed)

    assert hddss_command("export", "one.zarr", "out").exit_code == 0
    subprocess.run([sys.executable, "bucket.py"], cwd="out/ensemble/member-4/model", check=True)
    flow = pd.read_csv("out/ensemble/member-4/model/flow.csv", index_col=0, parse_dates=True).iloc[:, 0]
    stored = undisturbed.ensemble_simulated[4].to_series()
    assert flow[stored.index].to_numpy() == pytest.approx(stored.to_numpy())


@pytest.mark.parametrize(
    ("keys", "problem", "message"),
    [
        ("ensemble = 3", "", "ensemble: .*10"),
        ('ensemble = 10\nalgorithms = "morris"', "", "only sampling plans"),
        ("ensemble = 10", 'objectives = ["nse", "log-nse"]', "needs one best calibration"),
        ("ensemble = 10", "calibration = [1981-01-01, 1981-01-09]", "at least 10 values"),
    ],
)
def test_an_ensemble_that_cannot_follow_is_refused_before_any_run(folder, keys, problem, message):
    file = basin(folder, keys)
    text = re.sub(r"(?m)^(metric|calibration) = .*$", "", file.read_text(encoding="utf-8"))
    file.write_text(text.replace("[problem]", f"[problem]\n{problem}"), encoding="utf-8")
    with pytest.raises(hddss.InputError, match=message):
        hddss.run(file)
    assert not Path("results/quickstart.zarr").exists()


def test_a_problem_without_observations_has_no_ensemble(folder):
    with pytest.raises(hddss.InputError, match="ensemble: needs dated observations"):
        hddss.run({"ensemble": 10, "problem": {"kind": "function", "name": "ackley", "dimensions": 2}})
