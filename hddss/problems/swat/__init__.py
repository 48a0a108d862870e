"""Calibration of a SWAT2012 or SWAT+ project against gauged flow."""

from hddss.problems.swat.problem import SwatProblem
from hddss.problems.swat.settings import SwatSettings
from hddss.problems.swat.swat_cup import read_model_in

__all__ = ["SwatProblem", "SwatSettings", "read_model_in"]
