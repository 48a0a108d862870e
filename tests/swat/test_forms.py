"""Each form of identifier changes its own fields and no others. The places are from the engine's source."""

import re

import numpy as np
import pytest

from hddss.errors import InputWarning
from hddss.problems.swat import read_model_in
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.opening import open_project
from hddss.problems.swat.outputs import Location, Output
from hddss.problems.swat.project import Limits
from hddss.problems.swat.swat2012.layouts import KINDS
from tests.swat.conftest import HUANCANE, replace, set_line
from tests.swat.test_swat2012 import changes, numbers

SCHEDULE = """\
  4 20           1   19          1500.00000   0.00     0.00000 0.00   0.00 70.00
  5  1           3    4           100.00000   0.20
 12  1           3    1            50.00000   0.20
  6  1           2        3        25.00000   0.00     0.80000 0.10                        2
  6  2          10    2   4         0.05000   0.75    20.00000 0.10                       38
  6  3          11    1             0.60000  30.00   200.00000 1.30   0.20
  7  1           9   30  44        12.00000   6.00     3.00000
  9  1           7                  0.90000
 10  1           6    3            80.00000
                17
  4 20           1   56          1400.00000
  5  1           3    4            80.00000   0.20
 10  1           5                  0.00000   0.50
                17
"""
SIX = "       1.0       2.0       3.0       4.0       5.0       6.0"


@pytest.fixture
def rich(copy_of):
    """Huancane with a synthetic schedule, practices, elevation bands, snow by band and a reservoir."""
    folder = copy_of(HUANCANE)
    head = (folder / "000010001.mgt").read_text("latin-1").splitlines()[:30]
    (folder / "000010001.mgt").write_text("\n".join([*head, SCHEDULE]), encoding="latin-1")
    practice = "  1  1     2011  3                     70.00000   0.60"
    (folder / "000010001.ops").write_text(f"title\n{practice}\n", encoding="ascii")
    set_line(folder / "000020000.sub", 16, "3900.0004200.000" + "   0.000" * 8)
    set_line(folder / "000020000.sub", 18, "   0.400   0.600" + "   0.000" * 8)
    set_line(folder / "000020000.sub", 34, "000020000.sno")
    (folder / "000020000.sno").write_text("title\n" + "   1.500   0.000\n" * 5, encoding="ascii")
    monthly = dict.fromkeys((16, 18, 20, 22, 29, 31, 34, 36), SIX)
    lines = [monthly.get(line, f"{line:16d}    | unlabelled") for line in range(1, 41)]
    (folder / "000030000.res").write_text("\n".join(lines) + "\n", encoding="ascii")
    (folder / "000030000.lwq").write_text("".join(f"{line}\n" for line in range(1, 29)), encoding="ascii")
    reservoir = "routres        3     9     1     8     3\n          000030000.res000030000.lwq\nsaveconc"
    replace(folder / "fig.fig", "saveconc", reservoir)
    return folder


def old_line(folder, file, line):
    return (folder / file).read_text("latin-1").splitlines()[line - 1]


# identifier, value: file, line, first and last column, and the number that is then there.
IN_COLUMNS = {
    ("r__FRT_KG{[],3}.mgt", 0.1): [
        ("000010001.mgt", n, 32, 43, kg) for n, kg in ((32, 110), (33, 55), (42, 88))
    ],
    ("r__FRT_KG{2,3}.mgt", 0.5): [("000010001.mgt", 42, 32, 43, 120)],
    ("v__FRT_SURFACE{1,3,MONTH=5}.mgt", 0.125): [("000010001.mgt", 32, 45, 50, 0.125)],
    ("v__FRT_KG{[],3,MONTH=12-3}.mgt", 7): [("000010001.mgt", 33, 32, 43, 7)],
    ("v__CNOP{[],1,PLANT_ID=19}.mgt", 65.5): [("000010001.mgt", 31, 76, 80, 65.5)],
    ("v__CNOP{2,1}.mgt", 60): [("000010001.mgt", 41, 76, 80, 60)],
    ("a__CNOP{[],1}.mgt", 5): [("000010001.mgt", 31, 76, 80, 75)],
    ("r__CNOP{[],6}.mgt", -0.25): [("000010001.mgt", 39, 32, 43, 60)],
    ("v__HEAT_UNITS{[],1,plant_id=56}.mgt", 1234.5): [("000010001.mgt", 41, 32, 43, 1234.5)],
    ("v__LAI_INIT{1,1,PLANT_ID=19}.mgt", 1.5): [("000010001.mgt", 31, 45, 50, 1.5)],
    ("v__IRR_EFM{[],2}.mgt", 0.55): [("000010001.mgt", 34, 52, 62, 0.55)],
    ("v__IRR_EFF{[],10,WSTRS_ID=2,AUTO_WSTRS=0.05,IRR_SCA=4,IRR_NOA=38}.mgt", 0.9): [
        ("000010001.mgt", 35, 45, 50, 0.9)
    ],
    ("v__IRR_ASQ{[],10}.mgt", 0.125): [("000010001.mgt", 35, 64, 67, 0.125)],
    ("r__AUTO_EFF{[],11,AUTO_NSTRS=0.6}.mgt", 0.1): [("000010001.mgt", 36, 64, 67, 1.43)],
    ("v__BIO_TRMP{[],9}.mgt", 123.25): [("000010001.mgt", 37, 45, 50, 123.25)],
    ("v__GRZ_DAYS{[],9}.mgt", 44.6): [("000010001.mgt", 37, 20, 23, 45)],
    ("v__HARVEFF{[],7}.mgt", 0.5): [("000010001.mgt", 38, 32, 43, 0.5)],
    ("v__HI_OVR{2,5}.mgt", 0.3): [("000010001.mgt", 43, 45, 50, 0.3)],
    ("v__CONT_P{[],[],2011,3}.ops", 0.3): [("000010001.ops", 2, 49, 54, 0.3)],
    ("v__EXT_COEF{12}.plant.dat", 0.5): [("plant.dat", 60, 22, 29, 0.5)],
    ("v__MAT_YRS{12}.plant.dat", 30): [("plant.dat", 60, 9, 13, 30)],
    ("v__FMINN{1}.fert.dat", 0.75): [("fert.dat", 1, 14, 21, 0.75)],
    ("r__FNH3N{3}.fert.dat", -0.5): [("fert.dat", 3, 46, 53, 0.5)],
    ("v__EFTMIX{1}.till.dat", 0.5): [("till.dat", 1, 24, 31, 0.5)],
    ("a__DEPTIL{2-3}.till.dat", 10): [("till.dat", 2, 40, 47, 135), ("till.dat", 3, 40, 47, 110)],
    ("v__FCIMP{2}.urban.dat", 0.25): [("urban.dat", 3, 73, 80, 0.25)],
    ("r__precipitation(2){2010002-2010003}.pcp", 0.1): [
        ("pcp1.pcp", 6, 13, 17, 2.9),
        ("pcp1.pcp", 7, 13, 17, 7.3),
    ],
    ("v__Precipitation(1){2010001}.pcp1.pcp", 12.34): [("pcp1.pcp", 5, 8, 12, 12.3)],
    ("a__MINTEMP(3){2010001}.tmp", -5): [("tmp1.tmp", 5, 33, 37, -2.4)],
    ("v__SOL_NO3(2).chm________3", 4.5): [(f"00003000{n}.chm", 4, 40, 51, 4.5) for n in (1, 2)],
    ("v__ELEVB(1).sub________2", 4012.25): [("000020000.sub", 16, 1, 8, 4012.25)],
    ("a__ELEVB().sub", 10): [("000020000.sub", 16, 1, 8, 3910), ("000020000.sub", 16, 9, 16, 4210)],
    ("v__ELEVB_FR(2).sub________2", 0.5): [("000020000.sub", 18, 9, 16, 0.5)],
    ("v__RFINC(7).sub________1", -12.5): [("000010000.sub", 39, 1, 8, -12.5)],
    ("v__SUB_SFTMP(2).sno", 2.5): [("000020000.sno", 2, 9, 16, 2.5)],
    ("r__SUB_SMFMX().sno", 1): [("000020000.sno", 4, 1, 8, 3)],
    ("v__CH_ERODMO(2-3).rte________1", 0.5): [
        ("000010000.rte", 24, 7, 12, 0.5),
        ("000010000.rte", 24, 13, 18, 0.5),
    ],
    ("r__RAINHHMX(1).wgn________1", 0.5): [("000010000.wgn", 15, 1, 6, 25.86)],
    ("r__PCPMM(12).wgn________1", 1): [("000010000.wgn", 9, 67, 72, 385.4)],
    ("v__WURCH(8).wus________3", 2.5): [("000030000.wus", 7, 11, 20, 2.5)],
}


@pytest.mark.parametrize(("identifier", "value"), IN_COLUMNS)
def test_a_number_in_fixed_columns(rich, identifier, value):
    written, expected = changes(rich, {identifier: value}), IN_COLUMNS[identifier, value]
    assert set(written) == {(file, line) for file, line, *_ in expected}
    others = {
        place: [list(written[place].ljust(99)), list(old_line(rich, *place).ljust(99))] for place in written
    }
    for file, line, first, last, number in expected:
        text = written[file, line][first - 1 : last]
        assert float(text) == pytest.approx(number)
        assert ("." in text) == (re.match("v__(GRZ_DAYS|MAT_YRS)", identifier) is None)
        for characters in others[file, line]:
            characters[first - 1 : last] = "#" * (last - first + 1)
    for new, old in others.values():
        assert new == old


@pytest.mark.parametrize(
    ("identifier", "file", "lines", "token"),
    [
        ("v__BLAI{12}.plant.dat", "plant.dat", [57], 3),
        ("v__DLAI{1,12}.crop.dat", "plant.dat", [2, 57], 8),
        ("v__T_BASE{1-3}.plant.dat", "plant.dat", [3, 8, 13], 2),
        ("v__PLTNFR(1){2}.plant.dat", "plant.dat", [8], 5),
        ("v__PLTPFR(3){2}.plant.dat", "plant.dat", [8], 10),
        ("v__USLE_C{2}.plant.dat", "plant.dat", [9], 2),
        ("v__STARG(2,8).res", "000030000.res", [29, 31], 2),
        ("v__OFLOWMN(12).res________3", "000030000.res", [22], 6),
        ("v__RES_RR.res________3", "000030000.res", [23], 1),
        ("v__EVRSV.res", "000030000.res", [38], 1),
        ("v__NSETLR1.lwq", "000030000.lwq", [7], 1),
        ("v__LKSPST_REA.res", "000030000.lwq", [26], 1),
        ("v__RS4.swq________2", "000020000.swq", [6], 1),
        ("v__PND_FR.pnd________1", "000010000.pnd", [3], 1),
        ("v__WET_K__pnd________3", "000030000.pnd", [37], 1),
        ("v__AI1.wwq", "basins.wwq", [5], 1),
        ("v__K_L.wwq", "basins.wwq", [14], 1),
        ("v__PLAPS.sub________3", "000030000.sub", [21], 1),
        ("v__PRF.bsn", "basins.bsn", [22], 1),
    ],
)
def test_a_number_in_a_list(rich, identifier, file, lines, token):
    written = changes(rich, {identifier: 0.0123456})
    assert set(written) == {(file, line) for line in lines}
    for (_, line), text in written.items():
        words = old_line(rich, file, line).split()
        words[token - 1] = "0.0123456"
        assert text.split() == words


def test_the_layouts_agree_with_the_labels_of_a_real_project(data):
    folder, compared = data / "swat" / HUANCANE / "TxtInOut", 0
    for kind, layout in KINDS.items():
        for path in sorted(folder.glob(f"*.{kind}"))[:1]:
            for line, text in enumerate(path.read_text("latin-1").splitlines(), 1):
                label = re.match(r"\s*[-\d.]+\s*\|\s*(\w+)", text)
                field = label and layout.fields.get(layout.synonyms.get(label[1], label[1]))
                if field:
                    compared += 1
                    assert field.line == line, label[1]
    assert compared > 250


def test_missing_rain_stays_missing_and_hourly_rain_keeps_its_times(copy_of):
    folder = copy_of(HUANCANE)
    set_line(folder / "pcp1.pcp", 5, "2010001-99.0000.7000.1")
    set_line(folder / "pcp1.pcp", 6, "201000213:00002.0004.0000.0")
    assert changes(folder, {"a__precipitation(){2010001-2010002}.pcp": 1}) == {
        ("pcp1.pcp", 5): "2010001-99.0001.7001.1",
        ("pcp1.pcp", 6): "201000213:00003.0005.0001.0",
    }


def test_a_change_of_zero_writes_no_file(rich):
    names = ["r__CN2.mgt", "a__GW_REVAP.gw", "r__SOL_K().sol", "r__precipitation().pcp", "a__CNOP{[],1}.mgt"]
    editor = open_project(rich).editor([parse_identifier(name) for name in names], Limits())
    assert not editor.edited(np.zeros(len(names)))


@pytest.mark.parametrize(
    ("identifier", "value", "line", "held"),
    [
        ("a__RCHRG_DP.gw", -0.3, 9, 0),
        ("a__GW_REVAP.gw", 0.5, 7, 0.2),
        ("v__GW_DELAY.gw", -5, 4, 0),
        ("a__ESCO.hru", 0.15, 10, 1),
        ("a__ESCO.hru", -2, 10, 0.001),  # zero would mean the default, 0.95
    ],
)
def test_values_are_held_within_physical_limits(data, identifier, value, line, held):
    written = numbers(data / "swat" / HUANCANE / "TxtInOut", {identifier: value})
    assert written[f"000010001.{identifier.rpartition('.')[2]}", line] == held


def exported_number(problem, x, folder, file, line):
    project, _ = problem.export(np.array(x, dtype=float), folder)
    return float(old_line(project, file, line).split()[0])


def test_a_range_that_is_cut_at_both_ends_names_both(swat):
    # The project's ten curve numbers run from 69 to 83.
    both = "in 10 of 10 places. CN2 would reach 27.6 and 107.9, and is held at 35 and 98;"
    with pytest.warns(InputWarning, match=both):
        swat(HUANCANE, parameters={"r__CN2.mgt": [-0.6, 0.3]})


def test_curve_numbers_name_the_limits_that_really_hold(swat, copy_of):
    folder = copy_of(HUANCANE)
    (folder / "Absolute_SWAT_Values.txt").write_text("CN2 20 90 text\n", encoding="ascii")
    with pytest.warns(
        InputWarning, match="held at 35; .*Values.txt, within SWAT's own 35 to 98, are 35 to 90"
    ):
        swat(HUANCANE, project=str(folder), parameters={"r__CN2.mgt": [-0.6, 0]})


def test_a_value_that_the_project_has_beyond_the_limits_is_not_pulled_in(swat, copy_of, tmp_path):
    folder = copy_of(HUANCANE)  # its REVAPMN is 750
    (folder / "Absolute_SWAT_Values.txt").write_text("// .gw\nREVAPMN 0 500 text\nR3 0 0\n", encoding="ascii")
    with pytest.warns(
        InputWarning,
        match="REVAPMN would reach 825, and is held at 750; the limits in Abs.* already has 750",
    ):
        problem = swat(HUANCANE, project=str(folder), parameters={"r__REVAPMN.gw": [-0.1, 0.1]})
    held = [exported_number(problem, [value], tmp_path, "000010001.gw", 8) for value in (-0.1, 0, 0.1)]
    assert held == [675, 750, 750]
    with pytest.warns(InputWarning, match="held at 500"):
        problem = swat(HUANCANE, project=str(folder), parameters={"v__REVAPMN.gw": [0, 700]})
    assert problem.parameters["v__REVAPMN.gw"].bounds == (0, 500)
    assert exported_number(problem, [700], tmp_path, "000010001.gw", 8) == 500


@pytest.mark.filterwarnings("ignore:a__GW_REVAP")
@pytest.mark.parametrize(("limits", "revap"), [(None, 0.02), ("none", -0.07), ("mine.txt", 0.01)])
def test_the_limits_can_be_chosen(swat, tmp_path, limits, revap):
    (tmp_path / "mine.txt").write_text("GW_REVAP 0.01 0.3\n", encoding="ascii")
    problem = swat(HUANCANE, parameters={"a__GW_REVAP.gw": [-0.09, 0.05]}, limits=limits)
    assert exported_number(problem, [-0.09], tmp_path, "000010001.gw", 7) == revap


@pytest.mark.filterwarnings("ignore:.*is cut")
def test_the_exported_model_in_makes_the_same_changes(rich, swat, tmp_path):
    values = {"FRT_KG{2,3}": 90, "r__BLAI{12}": 0.1, "RAINHHMX(1)": 20, "v__RES_RR.res________3": 5}
    problem = swat(HUANCANE, project=str(rich), parameters={name: [0, 100] for name in values})
    _, model_in = problem.export(np.array([*values.values()], dtype=float), tmp_path)
    assert all("." in name for name in read_model_in(model_in))
    assert changes(rich, read_model_in(model_in)) == changes(rich, values)


@pytest.mark.parametrize("end_of_year", ["", "                 0"])
def test_a_blank_row_or_operation_0_ends_a_year_of_the_rotation(rich, end_of_year):
    set_line(rich / "000010001.mgt", 40, end_of_year)
    assert set(changes(rich, {"r__FRT_KG{2,3}.mgt": 0.5})) == {("000010001.mgt", 42)}


def test_layers_of_no_depth_are_not_part_of_the_soil(copy_of):
    folder = copy_of(HUANCANE)
    set_line(folder / "000010001.sol", 8, " Depth                [mm]:      300.00        0.00")
    written = changes(folder, {"v__SOL_K().sol________1": 50})
    assert [float(word) for word in written["000010001.sol", 11].split()[-2:]] == [50, 7.38]


def test_the_texture_filter_reads_the_soils_texture(copy_of):
    folder = copy_of(HUANCANE)
    set_line(folder / "000020001.sol", 7, " Texture 1                : SANDY_LOAM")
    assert set(changes(folder, {"v__ESCO.hru____SANDY_LOAM": 0.5})) == {("000020001.hru", 10)}


def test_a_line_that_is_labelled_as_another_parameter_is_left_alone(copy_of):
    folder = copy_of(HUANCANE)
    set_line(folder / "000010001.hru", 44, "           2.000    | R2ADJ: a revision with no SURLAG here")
    set_line(folder / "000010001.hru", 45, "")
    written = changes(folder, {"v__SURLAG.hru": 5})
    assert len(written) == 9 and ("000010001.hru", 44) not in written


def test_a_value_that_the_project_has_below_the_limits_is_not_pulled_up(copy_of):
    folder = copy_of(HUANCANE)
    set_line(folder / "000010001.gw", 7, "          0.0100    | GW_REVAP")  # the least is 0.02
    assert numbers(folder, {"a__GW_REVAP.gw": 0.005})["000010001.gw", 7] == 0.015


def test_a_number_too_large_for_its_columns_does_not_push_its_neighbours(rich):
    old = old_line(rich, "000010001.mgt", 37)
    new = changes(rich, {"v__BIO_TRMP{[],9}.mgt": 1e7})["000010001.mgt", 37]
    assert new == old[:44] + "99999." + old[50:]


@pytest.mark.parametrize("ending", [b"\r\n", b"\n"])
def test_an_edited_line_keeps_its_ending(copy_of, ending):
    path = copy_of(HUANCANE) / "000010001.gw"
    lines = path.read_bytes().splitlines()
    path.write_bytes(b"".join(line + ending for line in lines))
    editor = open_project(path.parent).editor([parse_identifier("v__GW_DELAY.gw")], Limits())
    written = editor.edited(np.array([12.0]))[path.name].splitlines(keepends=True)
    assert [line[len(line.rstrip(b"\r\n")) :] for line in written] == [ending] * len(lines)


@pytest.mark.parametrize(("label", "code"), [("flow", 2), ("sediment", 6)])
def test_a_run_prints_the_scored_column_daily_as_plain_text(copy_of, label, code):
    folder = copy_of(HUANCANE)
    switches = {"IPRINT": 59, "ILOG": 61, "IA_B": 79, "ICALEN": 85}
    for line in switches.values():
        set_line(folder / "file.cio", line, "               2    | as the modeller left it")
    project = open_project(folder)
    lines = (
        project.printout([Output(label, Location("reach", 3))], project.calendar)
        .files["file.cio"]
        .splitlines()
    )
    assert [int(lines[line - 1].split()[0]) for line in switches.values()] == [1, 0, 0, 0]
    assert [int(word) for word in lines[64].split()] == [code] + [0] * 19
