"""Rule curves for a system of water-supply reservoirs. See docs/reservoirs.md."""

from hddss.problems.reservoirs.problem import ReservoirsProblem
from hddss.problems.reservoirs.settings import ReservoirsSettings

__all__ = ["ReservoirsProblem", "ReservoirsSettings"]
