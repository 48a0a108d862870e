import shutil

import pytest

from tests.released.projects import PROJECTS, place_project
from tests.released.rounding import BASIN_PINS_WITHOUT_AVX512, PINS, rounds_as_without_avx512
from tests.swat.conftest import engine


@pytest.fixture(scope="session")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pins")
    shutil.unpack_archive(PINS, folder, filter="data")
    if rounds_as_without_avx512():
        for store in list(folder.glob("*/basin*.zarr")):
            shutil.rmtree(store)
        shutil.unpack_archive(BASIN_PINS_WITHOUT_AVX512, folder, filter="data")
    return folder


@pytest.fixture
def name(request, unpacked, folder):
    """A pinned experiment, which is put in the current folder with its inputs and its two stores."""
    name, generation = request.param, request.param.partition("-")[0]
    shutil.copytree(unpacked, folder, ignore=shutil.ignore_patterns("*.zarr"), dirs_exist_ok=True)
    for state in ("finished", "unfinished"):
        shutil.copytree(unpacked / state / f"{name}.zarr", folder / state / f"{name}.zarr")
    if generation in PROJECTS:
        place_project(generation, request.getfixturevalue("data"), engine(PROJECTS[generation][0]))
    return name
