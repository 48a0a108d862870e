"""Runnable examples. Each is a folder that holds NAME.toml; a module NAME.py may generate its data."""

import shutil
from importlib import import_module
from pathlib import Path

from hddss.core.busy_files import temporary_folder
from hddss.core.paths import local_path
from hddss.errors import InputError, suggest

_HERE = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _HERE.glob("*/*.toml") if path.stem == path.parent.name)


def write_example(name: str, folder: Path) -> Path:
    """Write the example into `folder`, and return its experiment file. No file of the user's is replaced."""
    if name.casefold() not in example_names():
        raise InputError(f"there is no example '{name}'. {suggest(name, example_names())}")
    name, module = name.casefold(), name.casefold().replace("-", "_")
    folder = local_path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    with temporary_folder() as scratch:
        staged = scratch / name
        shutil.copytree(
            _HERE / name, staged, ignore=shutil.ignore_patterns("__pycache__"), copy_function=shutil.copyfile
        )
        if (_HERE / f"{module}.py").exists():
            import_module(f"{__name__}.{module}").write_data(staged)
        files = {
            folder / path.relative_to(staged): path.read_bytes()
            for path in staged.rglob("*")
            if path.is_file()
        }
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(
                f"{path} exists and differs from the example's; remove it, or name another folder"
            )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return folder / f"{name}.toml"
