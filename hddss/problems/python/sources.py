"""The user's source files: finding them, carrying them to a worker, and importing them there."""

import ast
import importlib
import sys
import tempfile
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from types import ModuleType

from hddss.problems.base import digest
from hddss.problems.python.namespaces import Namespace

_importing = threading.Lock()


class Sources:
    """A Python file, the modules beside it that it imports, and the data files that go with it."""

    def __init__(self, entry: Path, data_files: Iterable[Path] = ()) -> None:
        self.folder, self.entry = entry.parent, entry.name
        paths = with_local_imports(entry) | {path for path in data_files if self.folder in path.parents}
        self.files = {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in sorted(paths)}
        self._module: ModuleType | None = None
        self.namespace: AbstractContextManager[None] = nullcontext()
        """What the module's functions must be called inside."""
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_module": None, "_scratch": None, "namespace": nullcontext()}

    def digests(self) -> dict[str, str]:
        return {name: digest(content) for name, content in self.files.items()}

    def module(self) -> ModuleType:
        with _importing:
            if self._module is None:
                folder = self.folder if self._is_here() else self._unpack()
                packages = {
                    name.partition("/")[0] for name in self.files if "/" in name and name.endswith(".py")
                }
                self.namespace = namespace = Namespace(folder, packages)
                with namespace:
                    namespace.forget()
                    self._module = self._import(folder)
            return self._module

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()
        self._module = self._scratch = None

    def _is_here(self) -> bool:
        try:
            return all((self.folder / name).read_bytes() == content for name, content in self.files.items())
        except OSError:
            return False

    def _unpack(self) -> Path:
        self._scratch = tempfile.TemporaryDirectory(prefix="hddss-python-", ignore_cleanup_errors=True)
        for name, content in self.files.items():
            path = Path(self._scratch.name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return Path(self._scratch.name)

    def _import(self, folder: Path) -> ModuleType:
        importlib.invalidate_caches()

        name = Path(self.entry).stem
        module = ModuleType(name)
        module.__file__ = str(folder / self.entry)
        sys.modules.setdefault(name, module)  # dataclasses and pickle look a module up by name
        # Python takes cached bytecode for current after an edit of the same length in the same second.
        wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            exec(compile(self.files[self.entry], module.__file__, "exec"), module.__dict__)
        finally:
            sys.dont_write_bytecode = wrote_bytecode
        return module


def with_local_imports(entry: Path) -> set[Path]:
    """`entry`, and the files beside it that it imports, directly or through one another."""
    found, waiting = {entry}, [entry]
    while waiting:
        for name in _imported_top_names(waiting.pop()):
            module, package = entry.parent / f"{name}.py", entry.parent / name
            paths = {module} if module.is_file() else set(package.rglob("*.py"))
            waiting.extend(paths - found)
            found |= paths
    return found


def reassigned_constants(module: ModuleType) -> Iterator[str]:
    """The names that the source binds once, to a number or a text, and that now hold another value."""
    try:
        tree = ast.parse(Path(str(module.__file__)).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    bindings = Counter(name.id for name in names if isinstance(name.ctx, ast.Store))
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], source) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as source
            ):
                with suppress(ValueError, TypeError):
                    written, now = ast.literal_eval(source), getattr(module, name, None)
                    is_constant = bindings[name] == 1 and not isinstance(written, list | dict | set)
                    if is_constant and (type(now) is not type(written) or now != written):
                        yield name


def _imported_top_names(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # importing the file reports this, if it is ever imported
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
