"""SWAT+."""

from hddss.problems.swat.plus.project import SwatPlusProject

__all__ = ["SwatPlusProject"]
