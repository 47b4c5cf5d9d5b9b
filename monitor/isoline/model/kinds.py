"""What a kind of event is, and what a set of kinds says of each other."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")
GROUPS = "ventricular", "atrial", "slow", "paced", "other", "symptom", "technical"
GRAVE = 60


@dataclass(frozen=True)
class Kind:
    """A kind of event, and its place among the others.

    Attributes
    ----------
    name, title
        As in `Event.kind`, and in words.
    gravity
        From 0 to 100. The graver is listed first, and from 60 up a summary stresses it.
    group
        Which gives it its colour: ventricular, atrial, slow, paced, other or technical.
    rules_out
        Kinds, or whole groups, that cannot be going on during it. An event of theirs is dropped if
        more than half of it lies within events of this kind.
    hides
        Kinds that may go on during it, but whose alarms would add nothing.
    code
        Its coding system and code, for FHIR.
    rhythm
        Its name in a WFDB annotation file, such as ``(AFIB``.
    is_brief
        Whether it is a beat or two, which have a count and no duration.
    """

    name: str
    title: str
    gravity: float = 5
    group: str = "other"
    rules_out: tuple[str, ...] = ()
    hides: tuple[str, ...] = ()
    code: tuple[str, str] | None = None
    rhythm: str | None = None
    is_brief: bool = False

    def __post_init__(self) -> None:
        if not NAME.fullmatch(self.name):
            raise ValueError(f"a kind's name is lower case with underscores, not {self.name!r}")
        if self.group not in GROUPS or not 0 <= self.gravity <= 100:
            raise ValueError(
                f"'{self.name}' needs a gravity from 0 to 100, and a group of {', '.join(GROUPS)}"
            )
        for field in ("rules_out", "hides", "code"):
            if isinstance(value := getattr(self, field), str):
                raise ValueError(f"`{field}` of '{self.name}' must be a tuple, not {value!r}")
            object.__setattr__(self, field, value if value is None else tuple(value))
        if self.rhythm and not re.fullmatch(r"\([!-~]{1,30}", self.rhythm):
            raise ValueError(f"the rhythm of '{self.name}' must be like '(AFIB'")

    @property
    def is_technical(self) -> bool:
        """Whether it is about the equipment, and not the patient."""
        return self.group == "technical"

    @property
    def is_of_heart(self) -> bool:
        """Whether it is a finding in the ECG: neither technical, nor what the patient says."""
        return self.group not in ("technical", "symptom")


class Kinds(Mapping[str, Kind]):
    """Kinds by name, gravest first. One that nobody declared is spelled from its name."""

    def __init__(self, kinds: Iterable[Kind]) -> None:
        by_name = {kind.name: kind for kind in kinds}
        self._kinds = dict(sorted(by_name.items(), key=lambda item: (-item[1].gravity, item[0])))
        self._rulers = {
            kind.name: tuple(
                ruler.name
                for ruler in by_name.values()
                if ruler is not kind and not {kind.name, kind.group}.isdisjoint(ruler.rules_out)
            )
            for kind in by_name.values()
        }

    def __getitem__(self, name: str) -> Kind:
        if name in self._kinds:
            return self._kinds[name]
        return Kind(name if NAME.fullmatch(name) else "other", name.replace("_", " ").capitalize())

    def __contains__(self, name: object) -> bool:
        return name in self._kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def including(self, kinds: Iterable[Kind]) -> Kinds:
        """Return these kinds and some more."""
        return Kinds([*self.values(), *more]) if (more := list(kinds)) else self

    def rank(self, name: str) -> tuple[float, str]:
        """Return a key that sorts the gravest first."""
        return -self[name].gravity, name

    def rulers_of(self, name: str) -> tuple[str, ...]:
        """Return the kinds that rule this one out."""
        if name not in self._rulers:
            return tuple(kind.name for kind in self.values() if name in kind.rules_out)
        return self._rulers[name]

    def hidden_by(self, name: str) -> set[str]:
        """Return the kinds whose alarms this one hides. In doubt, the graver alarm is raised."""
        ruled_out = (kind for kind in self.values() if name in self.rulers_of(kind.name))
        lesser = {kind.name for kind in ruled_out if kind.gravity < self[name].gravity}
        return lesser | set(self[name].hides)
