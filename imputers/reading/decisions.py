"""The account of a reading: what was decided, and what else could have been."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from imputers.dataset import Alternative

_MOST_SPELLED = 8


@dataclass
class Decisions:
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    resolved: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def settle(self, option: str, value: Any, allowed: Iterable[Any] = ()) -> None:
        """Record an option's value and, if there is a choice, the values it can take."""
        self.resolved[option] = value
        values = tuple(allowed)
        if values and value not in values:
            values = (value, *values)
        if len(values) > 1:
            self.choices[option] = values

    def offer(self, description: str, **options: Any) -> None:
        self.alternatives.append(Alternative(description, options))

    def doubt(self, sign: str, remedy: str, **options: Any) -> None:
        """Record a sign of a misreading. `remedy` is advice, such as "If so, set them aside"."""
        spelled = ", ".join(f"{name}={_spelled(value)}" for name, value in options.items())
        self.doubts.append(f"{sign} {remedy} ({spelled})." if options else f"{sign} {remedy}.")

    def extend(self, other: "Decisions") -> None:
        self.notes += other.notes
        self.doubts += other.doubts
        self.alternatives += other.alternatives
        self.resolved |= other.resolved
        self.choices |= other.choices


def _spelled(value: Any) -> str:
    """As it is typed in Python, with dots for a value that only the user knows."""
    if value is ...:
        return "…"
    if isinstance(value, list) and len(value) > _MOST_SPELLED:
        return f"{_spelled(value[:_MOST_SPELLED])[:-1]}, …]"
    return str(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
