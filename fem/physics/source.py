"""A supply that the user gives as a value."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .clauses import Clause, clause
from .laws import VolumeLaw, parameter, right_place
from .regional import mapped


@dataclass(frozen=True)
class Source(VolumeLaw):
    """Supplies `value`, in W/m3 or mol/(m3 s)."""

    value: Any = parameter("{supply}", label="source")

    is_linear = True

    def supply(self) -> Any:
        return self.value

    def _wording(self, value: Any) -> Clause:
        return clause("", "", ("$q", "source", value))


def as_laws(source: Any) -> Any:
    """What `source=` was given, with each plain value as a `Source`. A list adds laws and values."""

    def laws(entry: Any) -> list[VolumeLaw]:
        is_sum = isinstance(entry, list | tuple) and any(map(right_place, entry))
        entries = entry if is_sum else [entry]
        for each in entries:
            if not isinstance(each, VolumeLaw) and (advice := right_place(each)):
                raise InputError(f"source= cannot take {each!r}.{advice}")
        return [each if isinstance(each, VolumeLaw) else Source(each) for each in entries if each is not None]

    return mapped(source, laws)
