"""Whatever the engine runs, hddss runs: point sources, other names, subfolders and odd control files."""

import pickle
import shutil
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import hddss
from hddss.errors import InputError, InputWarning
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.opening import open_project
from hddss.problems.swat.outputs import Location
from tests.helpers import hddss_command, write
from tests.swat.conftest import (
    HUANCANE,
    PLUS,
    engine,
    mean_flow,
    replace,
    run_by_hand,
    set_line,
    shortened,
    with_point_source,
)
from tests.swat.test_plus import calibration, with_own_calibration
from tests.swat.test_swat2012 import changes

COMMANDS = ["reccnst", "recday", "recmon", "recyear"]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_labelled_point_source_is_part_of_the_project(copy_of, command):
    folder = with_point_source(copy_of(HUANCANE), command)
    project = open_project(folder)
    assert "3p.dat" in project.snapshot.files.keys() - project.unsure
    assert project.area_km2(Location("reach", 3)) == pytest.approx(3552.5, abs=0.1)
    (folder / "3p.dat").unlink()
    with pytest.raises(InputError, match=r"3P\.dat, which fig\.fig names, is missing"):
        open_project(folder)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_point_source_adds_its_flow(swat, copy_of, command):
    problem = swat(HUANCANE, real=True, project=str(with_point_source(copy_of(HUANCANE), command)))
    assert mean_flow(problem) == pytest.approx(21.0657, abs=1e-3)


def test_a_transfers_second_line_and_comments_are_not_commands(copy_of):
    folder = copy_of(HUANCANE)
    transfer = "* a comment\ntransfer       4     1     1     1     2\n             1  12   4\nsaveconc"
    replace(folder / "fig.fig", "saveconc", transfer)
    (folder / "watout.dat").write_text("left by a run", encoding="ascii")
    assert "watout.dat" not in open_project(folder).snapshot.files


def test_files_are_found_under_any_name_and_in_subfolders(copy_of):
    folder = copy_of(HUANCANE)
    (folder / "000010001.gw").rename(folder / "MY.GW")
    replace(folder / "000010000.sub", " 000010001.gw", "        MY.GW")
    (folder / "Wx").mkdir()
    (folder / "pcp1.pcp").rename(folder / "Wx" / "pcp1.pcp")
    replace(folder / "file.cio", "pcp1.pcp", "wx\\PCP1.pcp")
    files = open_project(folder).snapshot.files
    assert b"wx/PCP1.pcp" in files["file.cio"]
    assert files["wx/pcp1.pcp"] == (folder / "Wx" / "pcp1.pcp").read_bytes()
    assert ("my.gw", 4) in changes(folder, {"v__GW_DELAY.gw______PAST__1": 9})


def test_what_a_modified_engine_may_read_is_carried_but_output_is_not(swat, copy_of):
    folder = copy_of(HUANCANE)
    before = swat(HUANCANE, project=str(folder)).inputs
    for name in ("output.rch", "hru.dat", "notes.txt", "model.in"):
        (folder / name).write_text("text", encoding="ascii")
    (folder / "project.mdb").write_bytes(b"\0\1")
    assert swat(HUANCANE, project=str(folder)).inputs == before
    (folder / "Modflow_A.bas").write_text("text", encoding="ascii")
    assert open_project(folder).unsure == {"notes.txt", "Modflow_A.bas"}
    after = swat(HUANCANE, project=str(folder)).inputs
    assert [key for key in before if before[key] != after[key]] == ["the project's other files"]


def test_a_worker_gets_the_project_packed(swat, data):
    folder = data / "swat" / "swat2012-littleriver" / "TxtInOut"
    project = open_project(folder)
    assert len(pickle.dumps(project)) < sum(path.stat().st_size for path in folder.iterdir()) / 3
    for name, content in pickle.loads(pickle.dumps(project)).snapshot.files.items():
        assert not (folder / name).exists() or content == (folder / name).read_bytes()


def fused_limits(folder):
    lines = (folder / "cal_parms.cal").read_text("ascii").splitlines()
    place = next(number for number, line in enumerate(lines, 1) if line.startswith("pst_solub"))
    set_line(folder / "cal_parms.cal", place, "pst_solub pst 0.0000020000000.00000 mg/L")


def soils_in_a_subfolder(folder):
    (folder / "tables").mkdir()
    (folder / "soils.sol").rename(folder / "tables" / "soils.sol")
    replace(folder / "file.cio", "soils.sol", '"tables/soils.sol"')


def weather_as_windows_names_it(folder):
    (folder / "Rain").mkdir()
    (folder / "pcp144.pcp").rename(folder / "Rain" / "pcp144.pcp")
    for name in ("pcp.cli", "weather-sta.cli"):
        replace(folder / name, "pcp144.pcp", "rain\\pcp144.pcp")


def an_unused_point_source(folder):
    set_line(folder / "file.cio", 11, "recall recall.rec")
    (folder / "recall.rec").write_text("title\nid name type file\n1 spare 3 spare.rec\n", encoding="ascii")


def no_list_of_parameters(folder):
    (folder / "cal_parms.cal").unlink()


@pytest.fixture(scope="module")
def short_flow(data, tmp_path_factory):
    """The mean flow of the shortened SWAT+ project with cn2 10 % lower, from the engine run directly."""
    folder = tmp_path_factory.mktemp("direct") / "TxtInOut"
    shutil.copytree(data / "swat" / PLUS / "TxtInOut", folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return direct_flow(with_own_calibration(shortened(folder), "cn2 pctchg -10" + " 0" * 8))


def direct_flow(folder):
    set_line(folder / "file.cio", 2, "simulation time.sim print.prt object.prt object.cnt null")
    (folder / "object.prt").write_text("title\nheader\n1 sdc 1 tot direct.txt\n", encoding="ascii")
    run_by_hand(PLUS, folder)
    return np.loadtxt(folder / "direct.txt", skiprows=1, usecols=6)[-365:].mean() / 86400


@pytest.mark.parametrize(
    "rewrite",
    [
        fused_limits,
        soils_in_a_subfolder,
        weather_as_windows_names_it,
        an_unused_point_source,
        no_list_of_parameters,
    ],
)
@pytest.mark.slow
def test_a_swat_plus_project_in_another_form_gives_the_same_flow(swat, copy_of, short_flow, rewrite):
    folder = shortened(copy_of(PLUS))
    rewrite(folder)
    assert mean_flow(swat(PLUS, real=True, project=str(folder)), {"CN2": 0.9}) == pytest.approx(short_flow)


def test_the_projects_own_relative_change_is_kept(swat, copy_of, short_flow):
    folder = with_own_calibration(shortened(copy_of(PLUS)), "cn2 relchg -0.1" + " 0" * 8)
    assert mean_flow(swat(PLUS, real=True, project=str(folder))) == pytest.approx(short_flow, rel=1e-5)


@pytest.mark.slow
def test_a_warm_up_may_be_given_as_a_print_date(swat, copy_of):
    folder = copy_of(PLUS)
    set_line(folder / "print.prt", 3, "0 1 2006 0 0 1")
    problem = swat(PLUS, real=True, project=str(folder), metric="nse")
    metrics = problem.metrics(problem.evaluate_named({}))
    assert (metrics["pairs"], metrics["nse"]) == (2557, pytest.approx(0.4405, abs=1e-4))
    earlier = swat(PLUS, project=str(folder), calibration=["2004-01-01", "2004-12-31"])
    assert earlier.fit.dates[0].year == 2003


def with_swat_plus_point_source(folder, first, last=2008, flow=8640):
    set_line(folder / "file.cio", 11, "recall recall.rec")
    words = (folder / "file.cio").read_text("ascii").splitlines()[4].split()
    set_line(folder / "file.cio", 5, " ".join([*words[:9], "recall.con", *words[10:]]))
    set_line(folder / "object.cnt", 3, "demo 2202.83 2202.83 54 49 0 1 0 2 0 0 1 0 0 0 0 0 1 0 0 0")
    write(
        folder / "recall.con",
        "t\nh\n1 works 1 0.00001 31.7 -83.7 100 1 s31494n83526w 0 0 0 1 sdc 1 tot 1.0\n",
    )
    write(folder / "recall.rec", "t\nh\n1 works 1 works.csv\n")
    days = pd.date_range(str(first), f"{last}-12-31")
    rows = "".join(
        f"{day.day_of_year} {day.month} {day.day} {day.year} pt w {flow}{' 0' * 17}\n" for day in days
    )
    write(folder / "works.csv", f"synthetic\n{last - first + 1}\nh\n{rows}")
    return folder


@pytest.mark.slow
def test_a_point_source_that_swat_plus_would_drop_is_refused(swat, copy_of):
    folder = shortened(copy_of(PLUS))
    without = mean_flow(swat(PLUS, real=True, project=str(folder)))
    with_swat_plus_point_source(folder, 2005)
    assert mean_flow(swat(PLUS, real=True, project=str(folder))) == pytest.approx(without + 0.1, abs=0.01)
    with pytest.raises(InputError, match=r"works\.csv runs from 2006 .* drop the whole record"):
        open_project(with_swat_plus_point_source(folder, 2006))
    with pytest.warns(InputWarning, match="nothing after 2005"):
        open_project(with_swat_plus_point_source(folder, 2005, last=2005))
    assert open_project(with_swat_plus_point_source(folder, 2006, flow=0))


def with_gwflow(folder):
    """Replace the aquifers by a synthetic grid of 4 by 4 cells, whose second column holds the channel."""
    set_line(folder / "codes.bsn", 3, (folder / "codes.bsn").read_text("ascii").splitlines()[2] + " 1")
    for name in ("aquifer.con", "aquifer.aqu"):
        replace(folder / "file.cio", name, "null")
        (folder / name).unlink()
    write(
        folder / "rout_unit.con",
        "t\nh\n1 rtu10 10 2202.83 31.7 -83.7 127 1 s31494n83526w 0 0 0 1 sdc 1 tot 1\n",
    )
    cell_m2 = 2202.83e4 / 16
    lines = ["title", "h", "structured", cell_m2**0.5, "4 4", 2, 2, *[0] * 9, 1, "0 0 0", 4, "h"]
    for zone_value in (5.0, 0.1, 0.01, 0.5):  # the aquifer's conductivity and yield; the bed's, and its depth
        lines += ["h", 1, f"1 {zone_value}"]
    lines.append("h")
    for cell_value in (
        1,
        127.0,
        30.0,
        1,
        1,
        2.0,
        1.0,
        124.0,
    ):  # status, surface, depth, zones, delay, ET, head
        lines += ["h", f"16*{cell_value}"]
    lines += ["h", 0, "h", 0, "h", 6, "h", 0]
    write(folder / "gwflow.input", "".join(f"{line}\n" for line in lines))
    write(
        folder / "gwflow.chancells", "t\n\nh\n" + "".join(f"{cell} 122 1 1000 1\n" for cell in (2, 6, 10, 14))
    )
    cells = "".join(f"1 {16 * cell_m2} {cell} {cell_m2}\n" for cell in range(1, 17))
    write(folder / "gwflow.lsucell", f"t\n1\n1\n1\nh\nh\n{cells}")
    return folder


def test_a_gwflow_project_gives_the_engines_flow(swat, copy_of):
    folder = with_gwflow(shortened(copy_of(PLUS)))
    assert mean_flow(swat(PLUS, real=True, project=str(folder))) == pytest.approx(direct_flow(folder))
    assert (folder / "gwflow_state_hydsep").exists()


def test_an_added_change_that_swat_plus_would_clamp_is_warned_of(swat):
    with pytest.warns(
        InputWarning, match="flo_min would reach 903, but SWAT. keeps flo_min between 0 and 50"
    ):
        swat(PLUS, parameters={"a__GWQMN.gw": [100, 900]})
    with pytest.warns(InputWarning, match="flo_min would reach -10 and 903, but"):
        swat(PLUS, parameters={"a__GWQMN.gw": [-10, 900]})


@pytest.mark.slow
def test_a_tiny_change_does_not_pull_urban_curve_numbers_down_to_the_limit(swat, copy_of):
    project = str(shortened(copy_of(PLUS)))
    problem = swat(PLUS, real=True, project=project)
    own = mean_flow(problem)
    assert mean_flow(problem, {"r__cn2": 0, "a__awc": 0, "r__k": 0}) == own
    assert mean_flow(problem, {"r__cn2": -1e-6}) == pytest.approx(own, rel=1e-4)
    unlimited = swat(PLUS, real=True, project=project, limits="none")
    assert mean_flow(unlimited, {"r__cn2": 0}) != pytest.approx(own, rel=1e-3)


@pytest.fixture
def two_units(copy_of):
    """HRUs 1 to 20 in one landscape unit, and the rest in another that drains to a reservoir."""
    folder = copy_of(PLUS)
    write(folder / "ls_unit.def", "t\n2\nh\n1 upper 1.0 2 1 -20\n2 lower 1.0 3 21 -48 49\n")
    write(folder / "rout_unit.def", "t\nh\n1 upper 2 1 -20\n2 lower 3 21 -48 49\n")
    common = "1.0 31.7 -83.7 127.0 1 s31494n83526w 0 0 0 2"
    rows = (
        f"1 upper 10 {common} sdc 1 tot 1.0 aqu 1 rhg 1.0\n2 lower 20 {common} res 1 tot 1.0 aqu 2 rhg 1.0\n"
    )
    write(folder / "rout_unit.con", f"t\nh\n{rows}")
    replace(folder / "aquifer.con", "aqu_deep01               1", "aqu70                   70")
    return folder


@pytest.mark.filterwarnings("ignore:.*is cut")
@pytest.mark.parametrize(
    ("identifier", "ids"),
    [
        ("r__cn2________1", range(1, 21)),
        ("r__SOL_K().sol________lsu2", range(21, 50)),
        ("v__esco________hru3,7-8", [3, 7, 8]),
        ("v__esco________sub7", range(21, 50)),
        ("v__esco________cha1", range(1, 21)),
        ("v__esco________res1", range(21, 50)),
        ("v__esco______agrl1__hru1-2", [2]),
        ("v__esco________hru1-2__3.2-10", [2]),
        ("v__alpha________2", [2]),
        ("v__ALPHA_BF.gw________lsu1", [1]),
        ("v__chk________1", [1]),
        ("v__k_res________lsu2", [1]),
    ],
)
def test_swat_plus_filters_list_the_objects(swat, two_units, tmp_path, identifier, ids):
    problem = swat(PLUS, project=str(two_units), parameters={identifier: [0.1, 0.9]})
    _, [row] = calibration(problem, [0.5], tmp_path)
    assert [int(word) for word in row.split()[10:]] == [len(ids), *ids]


@pytest.mark.slow
def test_swat_plus_filters_by_number_reach_the_engine(swat, copy_of, short_flow):
    problem = swat(PLUS, real=True, project=str(shortened(copy_of(PLUS))))
    halves = {"r__cn2________hru1-20": -0.1, "r__cn2________hru21-49": -0.1}
    assert mean_flow(problem, halves) == pytest.approx(short_flow)
    assert mean_flow(problem, {"r__cn2________hru1-20": -0.1}) != pytest.approx(short_flow, rel=1e-3)
    assert mean_flow(problem, {"v__alpha________1": 0.5}) != mean_flow(problem, {"v__alpha________2": 0.5})


@pytest.mark.filterwarnings("ignore:.*is cut")
def test_the_projects_own_values_are_a_starting_point(swat):
    parameters = {
        "r__CN2.mgt": [-0.1, 0.1],
        "a__GW_DELAY.gw": [5, 50],
        "v__ALPHA_BF.gw": [0, 1],
        "ESCO": [0.1, 1],
        "SURLAG": [1, 9],  # 4 in basins.bsn, but the .hru files' 2 counts
        "GWQMN": [0, 500],
        "LAT_TTIME": [1, 9],  # 0, which has the engine compute it
    }
    problem = swat(HUANCANE, parameters=parameters)
    assert list(problem.own_values.values()) == [0, 5, 0.048, 0.95, 2, 500]
    assert any("not those of a__GW_DELAY.gw, GWQMN, LAT_TTIME" in note for note in problem.notes)
    assert not swat(HUANCANE, parameters=parameters, start="random").own_values
    own = swat(
        PLUS, parameters={"CN2": [0.9, 1.1], "esco": [0, 1], "v__alpha________1": [0, 1], "chk": [0, 9]}
    )
    assert list(own.own_values.values()) == [1, 0.95, 0.05, 1]


# As the project's tables have them, apart from cmn, whose zero stands for the engine's default.
WATER_QUALITY = {
    **{"usle_p": 1, "lat_sed": 0, "lat_orgn": 0, "lat_orgp": 0, "adj_pkr": 1, "nperco": 0.1, "cmn": 0.0003},
    **{"cdn": 1.4, "sdnco": 1.3, "n_updis": 20, "pperco": 10, "phoskd": 175, "psp": 0.4},
}


def test_swat_plus_knows_its_own_values_for_water_quality(data):
    names = [*WATER_QUALITY, "erorgn", "erorgp"]
    editor = open_project(data / "swat" / PLUS / "TxtInOut").editor(list(map(parse_identifier, names)), None)
    found = {name: set(editor.own_values(place)) for place, name in enumerate(names)}
    assert found == {name: {value} for name, value in WATER_QUALITY.items()} | {
        "erorgn": set(),
        "erorgp": set(),
    }


@pytest.mark.slow
def test_those_values_give_the_loads_of_the_project_as_it_stands(swat, copy_of, tmp_path):
    project = shortened(copy_of(PLUS))
    (project / "cal_parms.cal").unlink()  # whose limits do not hold the project's own cmn and sdnco
    replace(project / "file.cio", "cal_parms.cal", "null")
    days = pd.date_range("2006-01-01", "2006-12-31", name="date")
    pd.Series(days.day, days, name="made up").to_csv(tmp_path / "loads.csv")
    observed = [
        {"path": "loads.csv", "variable": variable, "unit": "kg/day"}
        for variable in ("sediment", "total_n", "total_p")
    ]
    problem = swat(PLUS, real=True, project=str(project), observed=observed, parameters={"esco": [0, 1]})

    def loads(values):
        return problem.evaluate_named(values).results["simulated"]

    as_it_stands = loads({})
    np.testing.assert_allclose(loads(WATER_QUALITY), as_it_stands, rtol=1e-3)
    assert not np.allclose(loads(WATER_QUALITY | {"cmn": 0.003}), as_it_stands, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
@pytest.mark.slow
def test_a_run_starts_from_the_project_and_keeps_a_fixed_value(data, copy_of, client, folder):
    experiment = write(
        "swat.toml",
        f"""
        evaluations = 4
        [problem]
        kind = "swat"
        project = '{shortened(copy_of(PLUS))}'
        executable = '{engine(PLUS)}'
        observed = '{data / "swat" / PLUS / "observed.csv"}'
        reach = 1
        metric = "nse"
        parameters = {{ r__cn2 = [-0.2, 0.1], esco = [0.1, 1], a__awc = 0 }}
        """,
    )
    with closing(hddss.run(experiment, client)) as results:
        assert results.objective[0, 0, 0] == results.uncalibrated_objective
        assert (results.x.sel(parameter="a__awc") == 0).all()
    replace(experiment, "a__awc = 0", "a__awc = 0.02")
    fixed, named = (
        hddss_command("evaluate", experiment, *words).stdout for words in ([], ["--set", "a__awc=0"])
    )
    assert fixed == hddss_command("evaluate", experiment, "--set", "a__awc=0.02").stdout != named
