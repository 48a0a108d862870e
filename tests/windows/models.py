"""The experiments that the tests of Windows share. Their models print what cp1252 cannot hold."""

from pathlib import Path

from hddss.examples import write_example
from tests.helpers import write

TEXT = "flow → 汤旺河"

# With GATE set, each run leaves a file in that folder. Once there are over GATE_LIMIT, runs stand still.
_GATE = f"""
import os, tempfile, time
print({TEXT!r})
if gate := os.environ.get("GATE"):
    os.close(tempfile.mkstemp(dir=gate, prefix="run")[0])
    time.sleep(0.1)  # so costly that each run is a task of its own
    if len(os.listdir(gate)) > int(os.environ["GATE_LIMIT"]):
        os.close(tempfile.mkstemp(dir=gate, prefix="waiting")[0])
        time.sleep(600)
"""


def bucket_experiment(folder):
    """The `command` example, which has `observed`, as two short trials of DDS."""
    file = write_example("command", folder)
    text = file.read_text(encoding="utf-8").replace("timeout = 60", "")
    text = text.replace("trials = 1", "trials = 2")
    write(file, text.replace("evaluations = 100", 'evaluations = 10\nalgorithms = "dds"'))
    model = Path(folder, "bucket-model", "bucket.py")
    write(model, _GATE + model.read_text(encoding="utf-8"))
    return file


def python_experiment(folder):
    """Its objective is a + 2 b."""
    write(
        Path(folder, "chatty.py"),
        f"""
        print({TEXT!r})
        def loss(x):
            print({TEXT!r})
            return x[0] + 2 * x[1]
        """,
    )
    return write(
        Path(folder, "chatty.toml"),
        """
        evaluations = 8
        algorithms = "dds"
        [problem]
        kind = "python"
        objective = "chatty.py:loss"
        parameters = { a = [0, 1], b = [0, 1] }
        """,
    )
