"""Calibrate river-basin models and optimise reservoir rule curves, on one PC or a cluster."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hddss.errors import InputError, InputWarning, RunError
from hddss.version import __version__

if TYPE_CHECKING:
    from hddss import analysis
    from hddss.optimize import Optimizer, minimize
    from hddss.runner.run import run
    from hddss.series import read_series
    from hddss.store.results import open_results

__all__ = [
    "InputError",
    "InputWarning",
    "Optimizer",
    "RunError",
    "__version__",
    "analysis",
    "minimize",
    "open_results",
    "read_series",
    "run",
]

# Loaded on first use, so that `import hddss` and `hddss --help` are instant.
_HOMES = {
    "Optimizer": "hddss.optimize",
    "minimize": "hddss.optimize",
    "open_results": "hddss.store.results",
    "read_series": "hddss.series",
    "run": "hddss.runner.run",
}


def __getattr__(name: str) -> Any:
    if name == "analysis":
        return import_module("hddss.analysis")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'hddss' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
