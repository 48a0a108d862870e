"""SWAT2012, and the same layout in SWAT2005 and SWAT2009."""

from hddss.problems.swat.swat2012.project import Swat2012Project

__all__ = ["Swat2012Project"]
