import base64
import csv
import json
import re
import shutil
import subprocess
import sys
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import hddss
from hddss import analysis, exporting
from hddss.cli.terminal import _finite
from hddss.experiment import load_experiment
from hddss.store.layout import Commit, Place
from hddss.store.prepare import Preparation
from hddss.store.store import Store
from tests.analysis.conftest import HOSTILE, run_example
from tests.helpers import file_contents, hddss_command, write

assert_close = partial(np.testing.assert_allclose, rtol=1e-12)  # pandas may lose the last bit in reading


@pytest.mark.parametrize("name", ["basin", "reservoirs", "hostile"])
def test_the_command_and_the_dataset_give_one_summary(name, request):
    store = request.getfixturevalue(name)
    printed = json.loads(hddss_command("summary", store, "--json").stdout)
    assert printed == _finite(analysis.summarize(hddss.open_results(store)))


def test_the_summary_holds_the_stores_numbers(basin):
    results, summary = hddss.open_results(basin), json.loads(hddss_command("summary", basin, "--json").stdout)
    assert summary["best"]["objective"] == results.objective.max()
    assert [row["median"] for row in summary["algorithms"]] == pytest.approx(
        results.nse.median("trial").values
    )
    assert summary["fit"][-1]["median_kge"] == results.validation_kge.sel(algorithm="hddss").median()


@pytest.mark.slow
def test_the_summary_loads_no_plotting_compiler_or_cluster(basin):
    script = (
        "import pathlib, sys; from hddss.cli.results import print_summary;"
        "print_summary(pathlib.Path(sys.argv[1]));"
        "print({'matplotlib', 'numba', 'distributed'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script, basin], text=True).endswith("set()\n")


@pytest.mark.parametrize("damage", ["overwritten", "cut short", "emptied"])
@pytest.mark.parametrize(
    "chunk", ["best_objective/c.1.2.0", "nse/c.0.1", "evaluations_done/c.1.0", "parameter/c.0", "time/c.0"]
)
def test_a_damaged_chunk_is_named(basin, tmp_path, chunk, damage):
    store = shutil.copytree(basin, tmp_path / "damaged.zarr")
    content = (store / chunk).read_bytes()
    damaged = {"overwritten": b"x" * len(content), "cut short": content[:-6], "emptied": b""}
    (store / chunk).write_bytes(damaged[damage])
    result = hddss_command("summary", store)
    assert (result.exit_code, f"{store / chunk} is damaged" in result.stderr) == (2, True), result.output
    with pytest.raises(hddss.InputError, match="is damaged"):
        hddss.open_results(store).load()


@pytest.mark.parametrize("name", ["lower", "observed", "time"])
def test_a_lost_chunk_of_the_inputs_is_not_read_as_blank(basin, tmp_path, name):
    store = shutil.copytree(basin, tmp_path / "damaged.zarr")
    (store / name / "c.0").unlink()
    with pytest.raises(hddss.InputError, match=f"{name} is damaged .a file is missing"):
        hddss.open_results(store)


def test_dates_beyond_the_range_of_nanoseconds_stay_dates(basin, tmp_path):
    store = Store(shutil.copytree(basin, tmp_path / "distant.zarr"))
    array = store.layout.arrays["time"]
    dates = np.datetime64("2500-01-01") + np.arange(array.shape[0])
    (store.path / array.key()).write_bytes(array.encode(dates.astype(int)))
    np.testing.assert_array_equal(hddss.open_results(store.path).time, dates)
    assert hddss_command("export", store.path, tmp_path / "csv").exit_code == 0
    assert pd.read_csv(tmp_path / "csv/series.csv").date[0] == "2500-01-01"


def test_broken_constraints_are_flagged_everywhere(reservoirs, tmp_path):
    rates = hddss.open_results(reservoirs).guaranteed_rate.sel(subsystem="A", demand="industry")
    printed = " ".join(hddss_command("summary", reservoirs).stdout.split())
    assert "No trial meets the constraints" in printed
    assert f"rate of 95.00% for industry in A; the highest is {float(rates.max()):.2%}" in printed
    assert f"A industry 95.00 {100 * float(rates[0].mean()):.2f} (0/2)*" in printed
    assert "breaks a constraint" in hddss_command("export", reservoirs, tmp_path).stderr
    assert "NOT MET" in (tmp_path / "rule_curves.csv").read_text(encoding="utf-8")
    for name in ("trials", "best_parameters", "rule_curves_by_trial", "rates_by_trial", "storage", "supply"):
        assert not pd.read_csv(tmp_path / f"{name}.csv").feasible.any()
    assert "BREAKS" in analysis.plot_rule_curves(hddss.open_results(reservoirs)).get_suptitle()


def test_the_csv_holds_the_stores_numbers(basin, tmp_path):
    assert hddss_command("export", basin, tmp_path, "--algorithm", "hddss", "--trial", 1).exit_code == 0
    results = hddss.open_results(basin)
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.iterdir()}
    assert_close(tables["evaluations"].objective, results.objective.values.ravel())
    assert_close(tables["candidates"].ESCO, results.x.sel(parameter="ESCO").values.ravel())
    assert_close(tables["best_parameters"].value, results.best_x.values.ravel())
    assert_close(tables["trials"].validation_nse, results.validation_nse.values.ravel())
    assert_close(tables["series"]["simulated (m3/s)"], results.simulated[1, 1])
    np.testing.assert_array_equal(pd.to_datetime(tables["series"].date), results.time)
    assert set(tables["evaluations"].status) == {"ok"}


def test_a_long_file_of_candidates_waits_to_be_asked_for(basin, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "MOST_CANDIDATE_VALUES", 10)
    assert "--candidates" in hddss_command("export", basin, tmp_path).stderr
    assert not (tmp_path / "candidates.csv").exists()
    assert hddss_command("export", basin, tmp_path, "--candidates").exit_code == 0
    assert (tmp_path / "candidates.csv").exists()


def test_no_file_of_the_users_is_replaced(basin, tmp_path):
    write(tmp_path / "trials.csv", "mine")
    write(tmp_path / "page.html", "mine")
    before = file_contents(tmp_path), file_contents(basin)
    for arguments, message in [
        (("export", basin, tmp_path), "nothing was written"),
        (("export", basin, tmp_path / "trials.csv"), "is a file"),
        (("export", basin, basin / "csv"), "inside the store"),
        (("export", basin, tmp_path, "--algorithm", "ddds"), "Did you mean 'dds'"),
        (("export", basin, tmp_path, "--trial", 3), "numbered 0 to 2"),
        (("report", basin, "--output", tmp_path / "page.html"), "is not a report"),
        (("report", basin, "--output", tmp_path), "is a folder"),
        (("summary", tmp_path), "not an hddss store"),
    ]:
        result = hddss_command(*arguments)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert (file_contents(tmp_path), file_contents(basin)) == before


def test_model_files_need_the_inputs_of_the_run(folder, client):
    store = run_example("paper-reservoirs", folder / "first", client, 1, 5).rename(folder / "kept.zarr")
    hddss_command("export", store, "in-place")
    (folder / "first").rename("moved")

    gone = hddss_command("export", store, "gone")
    assert (gone.exit_code, "--experiment" in gone.stderr) == (0, True)
    assert (folder / "gone/trials.csv").exists() and not (folder / "gone/rule_curves.csv").exists()
    file = folder / "moved/paper-reservoirs.toml"
    assert hddss_command("export", store, "gone", "--experiment", file).exit_code == 0
    assert file_contents("gone") == file_contents("in-place")

    write(file, file.read_text(encoding="utf-8").replace("volume = 4.8", "volume = 4.9"))
    changed = hddss_command("export", store, "changed", "--experiment", file)
    assert (changed.exit_code, "subsystems.A.demands.industry" in changed.stderr) == (2, True)


def test_names_stay_text_in_the_terminal_and_the_csv(hostile, tmp_path):
    printed = hddss_command("summary", hostile).stdout
    assert all(name in printed for name in [*HOSTILE, "=汤$x^$"])
    hddss_command("export", hostile, tmp_path)
    cells = set()
    for path in tmp_path.iterdir():
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {"'=SUM(A1)", "'=汤$x^$", "$x^$", "汤旺河", HOSTILE[0]} <= cells
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]


@pytest.fixture(scope="module")
def page(hostile):
    assert hddss_command("report", hostile).exit_code == 0
    return hostile.with_suffix(".html")


@pytest.mark.slow
def test_names_stay_text_in_the_page_and_its_figures(page):
    html = page.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;alert(2)" in html
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    images = [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall(r'base64,([^"]+)', html)]
    assert {*HOSTILE, "=汤$x^$"} <= {text.text for image in images for text in image.findall(".//{*}text")}


@pytest.mark.slow
def test_a_browser_shows_every_figure_and_runs_nothing(page):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("no chromium")
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as browser:
        tab, events = browser.new_page(viewport={"width": 420, "height": 800}), []
        for event in ("dialog", "console", "requestfailed"):
            tab.on(event, lambda happening: events.append(happening))
        tab.goto(page.as_uri())
        widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 10 and all(widths)
        assert HOSTILE[0] in tab.inner_text("main")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 420
        assert events == []


def test_a_store_with_no_evaluation_yet(folder):
    experiment = load_experiment({"problem": {"kind": "function", "name": "rastrigin", "dimensions": 2}})
    (folder / "scratch").mkdir()
    Preparation(experiment, folder / "new.zarr").apply(folder / "scratch")
    assert "No evaluation has succeeded" in hddss_command("summary", "new.zarr").stdout
    assert json.loads(hddss_command("summary", "new.zarr", "--json").stdout)["best"] is None
    assert hddss_command("export", "new.zarr", "csv").exit_code == 0
    for _ in range(2):  # a report replaces an earlier one
        assert hddss_command("report", "new.zarr").exit_code == 0
    assert "No evaluation has succeeded" in (folder / "new.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_an_unfinished_store(basin, tmp_path):
    store = Store(shutil.copytree(basin, tmp_path / "part.zarr"))
    for place, done in {(0, 1): 7, (0, 2): 0, (1, 0): 25, (1, 1): 1, (1, 2): 0}.items():
        store.commit(Commit(Place(*place), done))
    assert hddss_command("report", store.path).exit_code == 0
    assert "Unfinished: 73 of 240" in (tmp_path / "part.html").read_text(encoding="utf-8")
    assert hddss_command("export", store.path, tmp_path / "csv").exit_code == 0
    assert len(pd.read_csv(tmp_path / "csv/evaluations.csv")) == 73
