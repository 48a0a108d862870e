import pytest

from hddss import InputError, InputWarning
from hddss.examples import write_example
from hddss.experiment import load_experiment
from tests.helpers import hddss_command, write

FUNCTION = '[problem]\nkind = "function"\nname = "sphere"\n'
PYTHON = '[problem]\nkind = "python"\nobjective = "math:fsum"\n[problem.parameters]\n'
BASIN = '[problem]\nkind = "basin"\n'


def test_only_the_problem_is_required(folder):
    experiment = load_experiment(write("e.toml", FUNCTION))
    assert list(experiment.algorithms) == [experiment.problem.default_algorithm]
    assert (experiment.settings.trials, experiment.settings.evaluations, experiment.settings.seed) == (
        1,
        1000,
        1,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "problem: is required"),
        ('kind = "basin"', "add the line [problem]"),
        ("trials = \n" + FUNCTION, "line 1"),
        ("trails = 3\n" + FUNCTION, "unknown key 'trails'. Did you mean 'trials'?"),
        (FUNCTION + "dimension = 3", "problem: unknown key 'dimension'. Did you mean 'dimensions'?"),
        (FUNCTION + "trials = 3", "problem.trials: belongs at the top"),
        ("trials = 0\n" + FUNCTION, "trials: should be greater than or equal to 1, not 0"),
        ("trials = true\n" + FUNCTION, "'trials' must be a number"),
        ("trials = 2.5\n" + FUNCTION, "trials: should be a valid integer"),
        ("evaluations = 1\n" + FUNCTION, "evaluations: should be greater"),
        ("evaluations = 1e30\n" + FUNCTION, "evaluations:"),
        ("evaluations = 10\nin_flight = 11\n" + FUNCTION, "in_flight: cannot be more"),
        ("trials = 100000\nevaluations = 100000000\n" + FUNCTION, "its disk has"),
        ("seed = -1\n" + FUNCTION, "seed:"),
        ("algorithms = []\n" + FUNCTION, "algorithms:"),
        ('algorithms = ["dds", "DDS"]\n' + FUNCTION, "algorithms[2]: 'dds' is there twice"),
        ('algorithms = ["hdds"]\n' + FUNCTION, "Did you mean 'hddss'?"),
        (
            'algorithms = [{ name = "hddss", credit = "all" }]\n' + FUNCTION,
            "algorithms[1].credit: 'all' is not",
        ),
        ('algorithms = [{ name = "dds", credit = "every" }]\n' + FUNCTION, "unknown key 'credit'"),
        ('algorithms = [{ label = "a" }]\n' + FUNCTION, "needs a name"),
        ("[problem]\nname = 1", "problem.kind: is required"),
        ('[problem]\nkind = "basins"', "Did you mean 'basin'?"),
        (FUNCTION + "dimensions = 1000000", "problem.dimensions: should be less"),
        (PYTHON + "a = [2, 1]", "problem.parameters.a: the bounds [2, 1] are reversed"),
        (PYTHON + "a = [0, nan]", "finite"),
        (PYTHON + "a = { bounds = [0, 1], log = true }", "above zero"),
        (PYTHON + "a = { bounds = [0, 1.5], integer = true }", "whole numbers"),
        (PYTHON + "a = { bounds = [0, 1], initial = 2 }", "outside"),
        (PYTHON + "a = true", "or one number to fix it"),
        (PYTHON + "a = nan", "finite"),
        (PYTHON + "a = 1\nb = [2, 2]", "every parameter is fixed"),
        (FUNCTION + "parameters = { x11 = 1 }", "problem.parameters: there is no parameter 'x11'"),
        (FUNCTION + "parameters = { x1 = { initial = 7 } }", "problem.parameters.x1: the initial value 7"),
        (BASIN + 'forcing = "none.csv"', "none.csv does not exist"),
        (BASIN + 'forcing = "${NO_SUCH_VARIABLE}/a.csv"', "NO_SUCH_VARIABLE is not set"),
        (BASIN + r'forcing = "C:\Users\a.csv"', "use single quotes or forward slashes"),
        (BASIN + r'forcing = "data\temp.csv"', "single quotes or forward slashes"),
        (BASIN + "calibration = [1990-01-01, 1980-01-01]", "swap the dates"),
        (BASIN + 'calibration = ["01/02/1990", "01/02/1995"]', "year first"),
    ],
)
def test_a_mistake_gets_one_message_and_no_store(folder, text, message):
    result = hddss_command("run", write("e.toml", text))
    assert result.exit_code == 2
    assert message in result.stderr
    assert "e.toml" in result.stderr or "e.zarr" in result.stderr
    assert not (folder / "results" / "e.zarr").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_in_any_letter_case(folder, encoding):
    clean = write_example("quickstart", folder)
    text = "# Débit à Québec\n" + clean.read_text(encoding="utf-8").replace("1980-01-01", '"1980-01-01"')
    for word in ("dds", "nse", "basin"):
        text = text.replace(f'"{word}"', f'"{word.upper()}"')
    (folder / "other.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_experiment("other.toml").describe() == load_experiment(clean).describe()


def test_paths_start_at_the_file_and_expand(folder, monkeypatch):
    path = write_example("quickstart", folder / "data")
    for variable in ("HOME", "USERPROFILE", "PLACE"):
        monkeypatch.setenv(variable, str(folder))
    text = path.read_text(encoding="utf-8").replace('"quickstart-w', '"~/data/quickstart-w')
    other = write("other.toml", text.replace('"quickstart-f', '"${PLACE}/data/quickstart-f'))
    assert load_experiment(other).describe() == load_experiment(path).describe()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[problem]\nkind = "swat"\n[problem.parameters]\ntrials = 5',
            "parameters.trials: belongs at the top",
        ),
        (PYTHON + 'start_from = "a.zarr"', "If start_from is not a parameter, it belongs at the top"),
        (BASIN + "[problem.forcing]\nensemble = 10", "problem.forcing.ensemble: belongs at the top"),
    ],
)
def test_a_key_that_was_added_at_the_end_is_sent_to_the_top(folder, text, message):
    with pytest.raises(InputError, match=message):
        load_experiment(write("e.toml", text))


def test_one_that_could_be_a_fixed_parameter_draws_a_warning(folder):
    with pytest.warns(InputWarning, match="trials is read as a fixed parameter") as warned:
        experiment = load_experiment(write("e.toml", PYTHON + "a = [0, 1]\nseed = 1\ntrials = 5"))
    assert (len(warned), list(experiment.problem.parameters)) == (1, ["a", "seed", "trials"])
