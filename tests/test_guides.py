"""The commands and files that the guides tell a user to type are ones that hddss takes."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import click
import pytest

import hddss
from hddss.cli import main
from hddss.clusters.cluster_file import ClusterFile
from hddss.experiment import ExperimentSettings, load_experiment
from hddss.problems.swat.settings import SwatSettings
from tests.conftest import ROOT
from tests.helpers import hddss_command, write
from tests.swat.conftest import HUANCANE, copy_of  # noqa: F401 - `cup` uses this fixture
from tests.swat.test_swat_cup import cup  # noqa: F401

GUIDES = {path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "docs" / "guides").glob("*.md")}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SAVED_FILE = re.compile(r"[Ss]ave [^`]* as `([\w.-]+)`.*?^```\w+\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(guide, language):
    return [text for kind, text in BLOCK.findall(GUIDES[guide]) if kind == language]


def commands(guide):
    lines = [line for block in blocks(guide, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hddss ")]


@pytest.mark.parametrize("guide", sorted(GUIDES))
def test_each_command_has_the_arguments_and_options_given(guide):
    assert commands(guide)
    for name, *arguments in commands(guide):
        main.commands[name].make_context(name, arguments, click.Context(main))


def test_each_key_to_add_to_a_file_exists():
    whole = {text for guide in GUIDES.values() for _, text in SAVED_FILE.findall(guide)}
    parts = [text for guide in GUIDES for text in blocks(guide, "toml") if text not in whole]
    tables = [table.keys_and_fields().keys() for table in (ExperimentSettings, SwatSettings)]
    assert parts
    assert [text for text in parts if not any(tomllib.loads(text).keys() <= keys for keys in tables)] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hddss.InputWarning")
def test_each_file_to_save_is_read(folder, data, cup):  # noqa: F811
    shutil.copytree(cup, cup.name)
    shutil.copytree(cup / "Backup", "TxtInOut")
    shutil.copyfile(data / "swat" / HUANCANE / "observed.csv", "gauge.csv")
    write("swat.exe", "never run")
    typed = {tuple(command) for guide in GUIDES for command in commands(guide)}
    for command in typed:
        if command[0] == "example":
            assert hddss_command(*command).exit_code == 0
    saved = [write(name, text) for guide in GUIDES.values() for name, text in SAVED_FILE.findall(guide)]
    assert len(set(saved)) == len(saved), "two guides use one name"

    named = {word for command in typed for word in command}
    assert [word for word in named if word.endswith(".toml") and not Path(word).exists()] == []
    for path in saved:
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".py":
            compile(text, path, "exec")
            assert set(re.findall(r"hddss\.analysis\.(\w+)", text)) <= set(hddss.analysis.__all__)
        elif "[problem]" in text:
            assert load_experiment(path).problem.parameters
        elif path.suffix == ".toml":
            ClusterFile.load(path)


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {hddss.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {hddss.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
