"""Whether a store may go on under an experiment file: only if no finished trial would differ."""

from collections.abc import Iterator, Mapping
from typing import Any

_ABSENT = object()


def forbidden_changes(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Compare two sets of store attributes. More trials and further algorithms are allowed."""
    old, new = dict(stored["experiment"]), dict(wanted["experiment"])
    changes = []
    if (trials := new.pop("trials")) < (stored_trials := old.pop("trials")):
        changes.append(f"trials: was {stored_trials}, is now {trials}; it can only be raised")
    algorithms = {algorithm["label"]: algorithm for algorithm in new.pop("algorithms")}
    for algorithm in old.pop("algorithms"):
        key = f"algorithms.{algorithm['label']}"
        changes.extend(_differences(key, algorithm, algorithms.get(algorithm["label"], _ABSENT)))
    changes.extend(_differences("", old, new))
    for name in sorted({*stored["input_sha256"], *wanted["input_sha256"]}):
        if stored["input_sha256"].get(name) != wanted["input_sha256"].get(name):
            changes.append(f"the contents of {name}")
    return changes


def _differences(key: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        if old.keys() == new.keys() == {"input"}:
            return  # a file may move: its digest tells whether it changed
        for name in old:
            yield from _differences(f"{key}.{name}".lstrip("."), old[name], new.get(name, _ABSENT))
        # A key that a later release adds has a default that changes nothing. A table that the
        # user names, and the order of the parameters, do matter.
        added = [name for name in new if name not in old and isinstance(new[name], dict | list) and new[name]]
        if old.keys() <= new.keys() and (added or (key.endswith("parameters") and list(old) != list(new))):
            yield f"{key}: were {', '.join(old)}, are now {', '.join(new)}"
    elif (
        isinstance(old, list)
        and isinstance(new, list)
        and len(old) == len(new)
        and isinstance(old and old[0], dict)
    ):
        for number, pair in enumerate(zip(old, new, strict=True), start=1):
            yield from _differences(f"{key}[{number}]", *pair)
    elif new is _ABSENT:
        yield f"{key}: was removed"
    elif old != new:
        yield f"{key}: was {_shown(old)}, is now {_shown(new)}"


def _shown(value: Any) -> str:
    return "not set" if value is None else f"{value!r:.200}"
