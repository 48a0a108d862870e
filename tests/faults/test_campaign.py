"""The campaign's short form: every kind of fault, and every stage of a run, at least once."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import hddss
from tests.faults import campaign, faults
from tests.faults.gate import ENSEMBLE, FINAL_RUN, SEARCH, UNCALIBRATED
from tests.faults.play import Play
from tests.faults.scenarios import SCENARIOS
from tests.helpers import assert_same_results
from tests.swat.conftest import PLUS, engine

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")]

KILLS_AND_REPEATS = [faults.kill_worker, faults.kill_driver_in_mid_write, faults.run_tasks_twice]


def play(name, folder, stages, **changes):
    Play(replace(SCENARIOS[name], faults=stages, **changes), folder, seed=11).run()


def test_a_costly_run_survives_every_fault(tmp_path):
    play("costly", tmp_path, {SEARCH: faults.FAULTS})


def test_a_cheap_run_survives_kills(tmp_path):
    kills = [faults.kill_worker, faults.kill_driver_in_mid_write]
    play("compiled", tmp_path, {SEARCH: kills}, keys="trials = 4\nevaluations = 1000")


@pytest.mark.parametrize(("name", "evaluations"), [("cheap-sampler", 600), ("costly-sampler", 30)])
def test_a_users_algorithm_survives_kills_repeats_and_a_pause(tmp_path, name, evaluations):
    stages = {SEARCH: [*KILLS_AND_REPEATS, faults.pause_worker_for_good]}
    play(name, tmp_path, stages, keys=f"evaluations = {evaluations}")


def test_swat_plus_survives_faults_in_every_stage_of_its_run(tmp_path, data):
    engine(PLUS)
    stages = {
        UNCALIBRATED: [faults.kill_worker],
        SEARCH: [faults.retire_worker],
        FINAL_RUN: [faults.kill_driver_in_mid_write],
        ENSEMBLE: [faults.kill_worker, faults.kill_driver_in_mid_write],
    }
    play("swat-ensemble", tmp_path, stages, keys="evaluations = 8\nensemble = 10")


def test_the_campaign_fails_a_store_that_differs_and_keeps_its_folder():
    def leave_a_file(play, worker):
        (play.driver.store / "parameter" / "stray").touch()

    scenario = replace(SCENARIOS["cheap"], keys="evaluations = 50", faults={SEARCH: [leave_a_file]})
    verdict = campaign.judge("cheap", scenario, seed=1)
    assert (verdict.word, verdict.faults) == (campaign.FAILED, 0)
    assert "in the comparison: AssertionError: these files differ: ['parameter/stray']" in verdict.detail
    shutil.rmtree(Path(verdict.detail.partition("; see ")[2]))


def test_a_scenario_without_its_engine_is_skipped(monkeypatch):
    monkeypatch.delenv("HDDSS_SWATPLUS", raising=False)
    verdict = campaign.judge("swat-records", SCENARIOS["swat-records"], seed=1)
    assert (verdict.word, verdict.faults) == (campaign.SKIPPED, 0)


def test_a_disk_that_really_fills(folder, client, monkeypatch):
    (disk := folder / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("cannot mount a small disk here")
    try:
        experiment = {"trials": 20, "algorithms": ["dds"], "problem": {"kind": "function", "name": "ackley"}}
        hddss.run(experiment | {"trials": 1}, client, store=disk / "e.zarr")
        (disk / "filler").write_bytes(bytes(7_000_000))
        with monkeypatch.context() as patch:
            patch.setattr(
                "hddss.store.layout.StoreLayout.bytes_per_trial", lambda self: 0
            )  # it fills in mid-run
            with pytest.raises(hddss.RunError, match="No space left"):
                hddss.run(experiment, client, store=disk / "e.zarr")
        (disk / "filler").unlink()
        assert_same_results(
            hddss.run(experiment, client, store=disk / "e.zarr"), hddss.run(experiment, client)
        )
    finally:
        subprocess.run(["umount", disk], check=True)
