"""The `basin` problem: the embedded catchment model, calibrated against a gauge."""

from hddss.problems.basin.problem import BasinProblem

__all__ = ["BasinProblem"]
