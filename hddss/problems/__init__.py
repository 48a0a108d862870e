"""What is optimised. To add a kind, write a `Problem` in its own module and register it here."""

from pkgutil import resolve_name

from hddss.problems.base import Problem

# Named, not imported, so that an experiment loads only its own kind.
KINDS = {
    "function": "hddss.problems.functions:FunctionProblem",
    "python": "hddss.problems.python:PythonProblem",
    "basin": "hddss.problems.basin:BasinProblem",
    "swat": "hddss.problems.swat:SwatProblem",
    "command": "hddss.problems.command:CommandProblem",
    "reservoirs": "hddss.problems.reservoirs:ReservoirsProblem",
}


def problem_type(kind: str) -> type[Problem]:
    return resolve_name(KINDS[kind])
