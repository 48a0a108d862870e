"""The `python` problem: the user's own function."""

from hddss.problems.python.problem import PythonProblem

__all__ = ["PythonProblem"]
