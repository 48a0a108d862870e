"""Calibration of any program that reads its parameters from files or arguments and writes a result."""

from hddss.problems.command.problem import CommandProblem
from hddss.problems.command.settings import CommandSettings

__all__ = ["CommandProblem", "CommandSettings"]
