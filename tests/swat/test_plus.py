import numpy as np
import pytest

from hddss.errors import InputError, InputWarning
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.opening import open_project
from hddss.problems.swat.plus.calibration import read_limits
from hddss.problems.swat.project import Limits
from tests.swat.conftest import PLUS, replace, set_line

HEAD = "calibration.cal\n1\nheader\n"


def calibration(problem, x, folder):
    exported, _ = problem.export(np.array(x), folder)
    assert b"calibration.cal" in (exported / "file.cio").read_bytes()
    count, _, *rows = (exported / "calibration.cal").read_text("ascii").splitlines()[1:]
    return int(count), [" ".join(row.split()) for row in rows]


def with_own_calibration(folder, rows):
    replace(folder / "file.cio", "cal_parms.cal     null", "cal_parms.cal calibration.cal")
    (folder / "calibration.cal").write_text(HEAD + rows, encoding="ascii")
    return folder


def test_table_1_is_mapped_and_says_what_is_not(swat):
    problem = swat(PLUS)
    assert len(problem.parameters) == 10
    assert problem.parameters["GWQMN"].bounds == (0.001, 50)
    assert any("GW_DELAY has no equivalent" in note for note in problem.notes)


def test_rows_are_complete_and_in_the_engines_words(swat, tmp_path):
    names = ["CN2", "v__ALPHA_BF.gw", "a__awc(1,3-4)", "r__SOL_K().sol______agrl1"]
    problem = swat(PLUS, parameters=dict.fromkeys(names, (0.5, 1)))
    count, rows = calibration(problem, [0.9, 0.5, 0.75, 1], tmp_path)
    assert rows[:4] == [
        "cn2 pctchg -10 0 0 0 0 0 0 0 0",
        "alpha absval 0.5 0 0 0 0 0 0 0 0",
        "awc abschg 0.75 0 1 1 0 0 0 0 0",
        "awc abschg 0.75 0 3 4 0 0 0 0 0",
    ]
    listed, *hrus = rows[4].split()[10:]
    assert (count, int(listed), hrus[0]) == (5, len(hrus), "2")


def test_the_projects_own_changes_come_first(swat, copy_of, tmp_path):
    folder = with_own_calibration(copy_of(PLUS), "cn2 abschg 2 1 0 0 0 0 0 0 0\nhsg = 0 B\nspare row\n")
    count, rows = calibration(swat(PLUS, project=str(folder), parameters={"esco": [0, 1]}), [0.5], tmp_path)
    assert (count, [row.split()[0] for row in rows]) == (2, ["cn2", "hsg", "esco"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("cn2 percent 1" + " 0" * 8, "'percent' is none of"),
        ("cn2 pctchg 1" + " 0" * 7 + " 3 1 2", "fewer objects"),
        ("cn2 pctchg 1 0", "11 values"),
    ],
)
def test_a_row_that_the_engine_would_misread_is_refused(copy_of, row, message):
    with pytest.raises(InputError, match=message):
        open_project(with_own_calibration(copy_of(PLUS), row))


def test_a_row_that_the_engine_ignores_is_warned_of(copy_of):
    with pytest.warns(InputWarning, match="ignores CN2.*Did you mean 'cn2'"):
        open_project(with_own_calibration(copy_of(PLUS), "CN2 pctchg 1" + " 0" * 8))


@pytest.mark.parametrize(
    ("name", "bounds", "message"),
    [
        ("GW_DELAY", [1, 9], "no equivalent"),
        ("alpah", [0, 1], "Did you mean 'alpha'"),
        ("r__lat_ttime", [0, 1], "only be replaced"),
        ("v__GWQMN.gw", [100, 5000], "metres of depth"),
        ("r__cn2__E", [0, 1], "matches nothing"),
        ("r__cn2________2", [0, 1], "matches nothing.*landscape units 1-1"),
        ("v__alpha________3", [0, 1], "matches nothing.*aquifers 1-2"),
        ("v__alpha__B", [0, 1], "belongs to aquifers"),
        ("v__surlag________1", [1, 2], "takes no filter"),
        ("r__cn2{[],1}", [0, 1], "remove the braces"),
    ],
)
def test_a_parameter_that_the_engine_would_ignore_is_refused(swat, name, bounds, message):
    with pytest.raises(InputError, match=message):
        swat(PLUS, parameters={name: bounds})


def test_bounds_that_the_engine_would_clamp_are_warned_of(swat):
    with pytest.warns(InputWarning, match="between 0.5 and 180"):
        problem = swat(PLUS, parameters={"LAT_TTIME": {"bounds": [0.001, 180], "initial": 0.1}})
    assert (problem.parameters["LAT_TTIME"].bounds, problem.parameters["LAT_TTIME"].initial) == (
        (0.5, 180),
        0.5,
    )


@pytest.mark.parametrize("name", ["pcp144.pcp", "hydrology.hyd", "aquifer.aqu", "tmp.cli"])
def test_a_missing_input_is_refused(copy_of, name):
    folder = copy_of(PLUS)
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"{name}, which .* is missing"):
        open_project(folder)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("time.sim", "2012", "2014", "pcp144.pcp runs .* to day 366 of 2012"),
        ("pcp.cli", "pcp144.pcp", "lrew_slr.slr", "does not list pcp144.pcp"),
        ("pcp.cli", "pcp144.pcp", "pcp144.pcp\nlrew_slr.slr\nlrew_hmd.hmd", "alphabetical"),
    ],
)
def test_weather_that_the_engine_would_make_up_is_refused(copy_of, name, old, new, message):
    folder = copy_of(PLUS)
    replace(folder / name, old, new)
    with pytest.raises(InputError, match=message):
        open_project(folder)


def test_weather_in_another_folder_and_letter_case_is_brought_along(copy_of):
    folder = copy_of(PLUS)
    rain = (folder / "pcp144.pcp").read_bytes()
    (folder / "pcp144.pcp").rename(folder.parent / "PCP144.PCP")
    cio = (folder / "file.cio").read_text("ascii").splitlines()
    (folder / "file.cio").write_text("\n".join([*cio[:26], "pcp_path ..\\", *cio[27:]]), encoding="ascii")
    files = open_project(folder).snapshot.files
    assert files["pcp144.pcp"] == rain
    assert files["file.cio"].splitlines()[26].split() == [b"pcp_path", b"null"]


@pytest.mark.slow
def test_filters_and_layers_reach_the_engine(swat):
    problem = swat(PLUS, real=True)
    whole = problem.evaluate_named({"CN2": 0.9, "r__awc": 0.2})
    parts = problem.evaluate_named(
        {"r__cn2__B": -0.1, "r__cn2__A,C,D": -0.1, "r__awc(1)": 0.2, "r__awc(2-9)": 0.2}
    )
    assert parts.value == whole.value != problem.evaluate_named({"r__cn2__B": -0.1, "r__awc": 0.2}).value


def test_a_layer_that_is_listed_twice_is_changed_once(swat, tmp_path):
    problem = swat(PLUS, parameters={"a__awc(1-2,2-3)": [0, 0.1]})
    assert calibration(problem, [0.05], tmp_path) == (1, ["awc abschg 0.05 0 1 3 0 0 0 0 0"])


def test_a_value_that_the_projects_own_changes_alter_is_not_taken_from_its_tables(copy_of):
    def own_values(folder):
        return open_project(folder).editor([parse_identifier("esco")], Limits()).own_values(0)

    folder = copy_of(PLUS)
    assert own_values(folder).size
    assert not own_values(with_own_calibration(folder, "esco absval 0.5" + " 0" * 8 + "\n")).size


def test_of_two_rows_for_one_parameter_the_first_sets_its_limits():
    content = b"cal_parms.cal\n2\nheader\nesco hru 0 1 null\nesco hru 0.5 0.6 null\n"
    assert read_limits("cal_parms.cal", content) == {"esco": ("hru", 0, 1)}


def test_an_older_project_is_told_that_its_flo_min_is_in_millimetres(copy_of):
    folder = copy_of(PLUS)
    assert open_project(folder).table_1()[0]["GWQMN"].unit == "m"
    set_line(folder / "cal_parms.cal", 155, "flo_min gw 0 5000 mm")
    parameters, notes = open_project(folder).table_1()
    assert parameters["GWQMN"].unit == "mm"
    assert "in this project's revision is in mm" in notes[-1]
