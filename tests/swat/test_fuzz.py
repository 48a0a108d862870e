import numpy as np
import pytest

from hddss.errors import InputError
from hddss.problems.external import ModelFailure
from hddss.problems.swat import read_model_in
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.cup.parameters import read_ranges
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.opening import open_project
from hddss.problems.swat.outputs import Location, Output
from hddss.problems.swat.project import Limits
from hddss.problems.swat.swat2012.control import Cio
from tests.swat.conftest import HUANCANE, PLUS, recorded_output
from tests.swat.fuzzing import fuzz
from tests.swat.test_outputs import read_object_flow, read_reach_flow


def edit(project, identifiers):
    editor = project.editor([parse_identifier(identifier) for identifier in identifiers], Limits())
    values = np.full(len(identifiers), 0.5)
    dict(editor.edited(values)), editor.model_in(values), editor.why_no_effect(0), editor.own_values(0)
    editor.check_range(0, 0.1, 0.9), editor.describe_cut(0, 0.1, 0.9), editor.describe_scope(0)


@pytest.mark.parametrize(
    ("name", "valid"),
    [(HUANCANE, b"r__SOL_K(1,2-3).sol__C__LOAM__PAST__1,2-3__0-9999"), (PLUS, b"r__k(1-2).sol__B____agrl1")],
)
def test_identifiers(data, name, valid):
    project = open_project(data / "swat" / name / "TxtInOut")
    fuzz(lambda text: edit(project, [text.decode(errors="replace")]), valid, InputError)


@pytest.mark.parametrize(
    ("read", "valid"),
    [
        (read_ranges, b"2 : parameters\n5 : runs\n\nr__CN2.mgt -0.2 0.2\nv__ESCO.hru 0.1 1\n"),
        (read_model_in, b"v__ESCO.hru 1E-03\n"),
    ],
)
def test_swat_cup_files(tmp_path, read, valid):
    def parse(content):
        (tmp_path / "file").write_bytes(content)
        read(tmp_path / "file")

    fuzz(parse, valid, InputError)


@pytest.mark.parametrize("step", ["daily", "monthly"])
def test_reach_output(data, step):
    folder = recorded_output(data, HUANCANE, "rev692", f"{step}-flowonly")
    calendar = Cio((folder / "file.cio").read_bytes()).calendar
    valid = (folder / "output.rch").read_bytes()
    fuzz(lambda content: read_reach_flow(content, [3, 1], calendar, step), valid, ModelFailure)


def test_channel_output(data):
    valid = recorded_output(data, PLUS, "outlet_day.txt").read_bytes()
    calendar = Calendar((2003, 1), (2004, 35), 1, "time.sim")
    fuzz(lambda content: read_object_flow(content, calendar), valid, ModelFailure)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "file"),
    [(HUANCANE, file) for file in ("file.cio", "fig.fig", "000010000.sub", "000010001.sol", "000010001.mgt")]
    + [
        (PLUS, file)
        for file in ("file.cio", "time.sim", "object.cnt", "cal_parms.cal", "pcp.cli", "chandeg.con")
    ],
)
def test_project_files(copy_of, name, file):
    folder = copy_of(name)

    def parse(content):
        (folder / file).write_bytes(content)
        project = open_project(folder)
        outputs = [Output("flow", Location("reach", 1)), Output("lai", Location("hru", 1))]
        for output in outputs:
            project.describe_place(output.place), project.check_output(output), project.address_plants(output)
        project.printout(outputs, project.calendar, budget=True), project.table_1()
        edit(
            project,
            ["CN2", "r__SOL_AWC().sol", "v__ESCO.hru________1__0-9999" if name == HUANCANE else "alpha"],
        )
        if name == HUANCANE:
            edit(project, ["r__SOL_K(2).sol__C____PAST__1", "r__CN2.mgt________1"])

    fuzz(parse, (folder / file).read_bytes(), InputError)
