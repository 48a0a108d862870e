"""Building blocks for the tables of an experiment file, shared by every problem kind and algorithm."""

import dataclasses
import datetime
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from hddss.core.paths import refuse_url
from hddss.core.real_data import with_real_data
from hddss.errors import InputError, suggest


class Settings(BaseModel):
    """A table of the experiment file. Validators raise `ValueError` with a cause and a remedy."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    former_defaults: ClassVar[Mapping[str, Any]] = {}
    """For each key whose default has changed, the value under which an older store was begun."""

    @classmethod
    def from_shorthand(cls, given: Any) -> Any:
        """Turn a short form, such as a bare path, into the table it stands for."""
        return given

    @classmethod
    def parse(cls, table: Any, folder: Path | None = None, key: str = "") -> Self:
        """Validate `table`, found under `key` in a file in `folder`; raise `InputError` if it is wrong."""
        try:
            return cls.model_validate(table, context={"folder": folder})
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0], key)) from None

    @classmethod
    def keys_and_fields(cls) -> dict[str, str]:
        """The name of each key's field. The two differ where a key is no name in Python."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}

    def unset_former_defaults(self) -> list[str]:
        """The keys whose default has changed, and that the table leaves out."""
        fields = self.keys_and_fields()
        return [key for key in self.former_defaults if fields[key] not in self.model_fields_set]

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        table = given if isinstance(given, dict | cls) else cls.from_shorthand(given)
        if isinstance(table, dict):
            known = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key, value in table.items():
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
                # Pydantic would quietly read `trials = true` as 1.
                if isinstance(value, bool) and known[key].annotation in (
                    int,
                    float,
                    int | None,
                    float | None,
                ):
                    raise ValueError(f"'{key}' must be a number, not {str(value).lower()}")
        return table


def as_json_data(value: Any) -> Any:
    """Settings, or a value of theirs, as a store describes them. A path or function is `{"input": text}`."""

    def convert(part: Any) -> Any:
        # Field by field, because `model_dump` fails on a table within a table before pydantic 2.14.
        if isinstance(part, BaseModel):
            return {
                field.alias or name: getattr(part, name) for name, field in type(part).model_fields.items()
            }
        if dataclasses.is_dataclass(part) and not isinstance(part, type):
            return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
        if isinstance(part, Path):
            return {"input": str(part)}
        if callable(part):
            return {"input": getattr(part, "__qualname__", type(part).__name__)}
        return part.tolist() if hasattr(part, "tolist") else str(part)

    return json.loads(json.dumps(value, default=convert))


def _explain(error: ErrorDetails, key: str) -> str:
    for part in error["loc"]:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    if error["type"] == "value_error":
        message = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        message = "is required; add it"
    elif error["type"] in ("model_type", "dict_type"):
        message = f"should be a table, not {error['input']!r}"
    else:
        message = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
    return f"{key.lstrip('.')}: {message}" if key else message


def choose(name: Any, options: Iterable[str], key: str = "") -> str:
    """Return the option that `name` spells, in any letter case and with `_` for `-`."""

    def fold(text: str) -> str:
        return unicodedata.normalize("NFKC", text).strip().casefold().replace("_", "-")

    by_folded = {fold(option): option for option in options}
    if isinstance(name, str) and fold(name) in by_folded:
        return by_folded[fold(name)]
    message = f"{name!r} is not known. {suggest(str(name), by_folded.values())}"
    raise InputError(f"{key}: {message}" if key else message)


def one_of(*options: str) -> BeforeValidator:
    """Annotate a `str` field that takes one of a few names."""
    return BeforeValidator(lambda name: choose(name, options))


def listed(given: Any) -> Any:
    """Let one item stand for a list of one."""
    return given if isinstance(given, list | tuple) else [given]


def expand_variables(text: str) -> str:
    """Replace each `${NAME}` with that environment variable."""

    def look_up(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"the environment variable {match[1]} is not set; set it, or write the path out")
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", look_up, text)


def resolve_path(given: str | Path, folder: Path | None) -> Path:
    """Expand `~` and `${NAME}`, and start a relative path at `folder`."""
    if isinstance(given, Path):
        return ((folder or Path()) / given).resolve()
    if re.search(r"[\x00-\x1f]", given):
        raise InputError(
            f"the path {given!r} holds a control character, because a backslash in double quotes "
            "starts an escape. Use single quotes or forward slashes"
        )
    given = with_real_data(given, folder or Path())
    text = os.path.expanduser(expand_variables(given))  # noqa: PTH111 - leaves an unknown ~name alone
    refuse_url(text)
    path = (folder or Path()) / text
    if "\\" in text and not path.exists():  # a file written on Windows, run elsewhere
        path = (folder or Path()) / text.replace("\\", "/")
    return path.resolve()


def _existing(given: Any, info: ValidationInfo) -> Path:
    if not isinstance(given, str | Path):
        raise ValueError(f"should be a path in quotes, not {given!r}")
    try:
        path = resolve_path(given, (info.context or {}).get("folder"))
        if path.exists():
            return path
        siblings = [sibling.name for sibling in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise ValueError(f"cannot open {given}: {error.strerror}") from None
    hint = suggest(path.name, siblings)
    if not hint.startswith("Did"):
        hint = "A relative path starts at the experiment file's folder."
    raise ValueError(f"{path} does not exist. {hint}")


def _file(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"{path} is not a file")
    return path


def _folder(path: Path) -> Path:
    if not path.is_dir():
        raise ValueError(f"{path} is not a folder")
    return path


def _date(given: Any) -> datetime.date:
    if isinstance(given, datetime.date):
        return datetime.date(given.year, given.month, given.day)
    match = re.fullmatch(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[T ][\d:]+)?", str(given).strip())
    if not match:
        raise ValueError(f"write a whole date, year first, as 1995-09-30, not {given!r}")
    return datetime.date(int(match[1]), int(match[3]), int(match[4]))


def _two_dates(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError("give the first and last day, as [1981-10-01, 1995-09-30]")
    return given


def _in_order(period: tuple[datetime.date, datetime.date]) -> tuple[datetime.date, datetime.date]:
    if period[0] > period[1]:
        raise ValueError(f"starts on {period[0]}, after its end on {period[1]}; swap the dates")
    return period


InputFile = Annotated[Path, BeforeValidator(_existing), AfterValidator(_file)]
InputFolder = Annotated[Path, BeforeValidator(_existing), AfterValidator(_folder)]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Period = Annotated[tuple[Date, Date], BeforeValidator(_two_dates), AfterValidator(_in_order)]
"""The first and last day, both included."""
