"""Cause groups: which codes, or which named causes, each group takes."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeAlias

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice, located, suggestion
from causetrends.core.machine.settings_files import read_toml
from causetrends.core.mortality import OTHER, TOTAL_NAMES
from causetrends.core.text import listed
from causetrends.icd.code_lists import CodeList, code_lists

Causes: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
BUILT_IN = ("five", "four", "twelve", "chapters", "cardiovascular", "gaille_sherris")
FORMAT_VERSION = 1
COVID = "U07-U10"


@dataclass(frozen=True, eq=False)
class CauseGroups:
    """Groups that do not overlap.

    Attributes
    ----------
    members
        For each group and list, the set of codes that it takes.
    parts
        For each group, the causes of a long table that add up to it.
    """

    members: dict[str, dict[str, int]]
    parts: dict[str, tuple[str, ...]]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.members)

    def sets_in(self, code_list: CodeList) -> list[int]:
        """Each group's codes in one list."""
        if lacking := [name for name, sets in self.members.items() if code_list.name not in sets]:
            raise DataError(
                f"{code_list.title} cannot give {listed(lacking)}: it is too coarse, or the "
                f"cause groups have no {code_list.scheme} codes. Choose years that use another "
                "list, or give groups with codes for this one."
            )
        return [sets[code_list.name] for sets in self.members.values()]

    def with_covid(self, name: str) -> "CauseGroups":
        """With COVID-19 in the group `name`, which may be a new one, and in no other."""
        codes = {
            key: each.parse(COVID) if each.scheme == "icd10" else 0
            for key, each in code_lists().items()
        }
        members = {
            group: {
                key: own & ~codes[key] | codes[key] * (group == name) for key, own in sets.items()
            }
            for group, sets in self.members.items()
        }
        if name.lower() == OTHER:
            return CauseGroups(members, self.parts)
        return CauseGroups(
            members | {name: members.get(name, codes)},
            self.parts | {name: self.parts.get(name, ())},
        )

    def with_chapter(self, name: str) -> "CauseGroups":
        """With a chapter as one more group, less the codes that the others take."""
        if name in self.members:
            return self
        own = dict(load_groups("chapters").members[name])
        for key, sets in product(own, self.members.values()):
            own[key] &= ~sets.get(key, 0)
        return CauseGroups(self.members | {name: own}, self.parts | {name: ()})

    def causes_among(self, available: Sequence[str]) -> dict[str, list[str]]:
        """Each group's causes in a table whose causes are named and not coded."""
        found = {}
        for name, parts in self.parts.items():
            if parts and set(parts) <= set(available) and (name in parts or name not in available):
                found[name] = list(parts)
            elif name in available:
                found[name] = [name]
            else:
                also = f", nor all of {listed(parts)}" if parts else ""
                raise DataError(
                    f"There is no cause {name!r}{also}. Choose the causes 'own' "
                    f"({', '.join(available)}), or list each group's causes under 'names'."
                )
        return found


def load_groups(causes: Causes) -> CauseGroups:
    """Groups from a built-in name, a TOML file, or a mapping shaped like its ``groups`` table."""
    if isinstance(causes, Mapping):
        with located("Cause groups"):
            return _parse(causes)
    if not isinstance(causes, str | os.PathLike):
        raise DataError(f"causes must be {listed(BUILT_IN)}, a file or a mapping, not {causes!r}.")
    if causes in BUILT_IN:
        text = files("causetrends.icd").joinpath(f"groups/{causes}.toml").read_text()
        return _parse(tomllib.loads(text)["groups"])
    if not Path(causes).is_file():
        raise DataError(
            f"{os.fspath(causes)!r} is neither a file of cause groups nor a built-in set. "
            + suggestion(causes, BUILT_IN)
        )
    content = read_toml(Path(causes), FORMAT_VERSION)
    with located(os.fspath(causes)):
        for key in content:
            check_choice("key", key, ["version", "groups"])
        return _parse(content.get("groups", {}))


def _parse(groups: Mapping[str, Any]) -> CauseGroups:
    if not isinstance(groups, Mapping) or not groups:
        raise DataError('There is no group. Add one, as in [groups.lung] with icd10 = "C33-C34".')
    members, parts = {}, {}
    for name, given in groups.items():
        with located(f"group {name!r}"):
            if name.lower() in (OTHER, *TOTAL_NAMES):
                raise DataError(
                    "The names other, all and total are kept for the remainder and the sum of "
                    "the causes. Give the group another name."
                )
            if not isinstance(given, Mapping):
                given = {"icd10" if isinstance(given, str) else "names": given}
            entry = {str(key): _texts(key, value) for key, value in given.items()}
            parts[name] = entry.pop("names", ())
            members[name] = _sets_by_list({key: ",".join(each) for key, each in entry.items()})
    for (first, sets), (second, others) in combinations(members.items(), 2):
        if clash := [key for key in sets if sets[key] & others.get(key, 0)]:
            raise DataError(
                f"{first} and {second} overlap in {code_lists()[clash[0]].scheme}, so deaths "
                "would count twice. Give each code to one group."
            )
    return CauseGroups(members, parts)


def _texts(key: object, value: object) -> tuple[str, ...]:
    values = as_list(value)
    if not all(isinstance(each, str) for each in values):
        raise DataError(f"{key} must be text in quotes, or a list of such, not {value!r}.")
    return tuple(map(str, values))


def _sets_by_list(ranges: dict[str, str]) -> dict[str, int]:
    """Ranges given for a scheme serve all its lists; those given for one list come first."""
    lists = code_lists()
    for key in ranges:
        check_choice("key", key, ["names", *lists])
    return {
        name: code_list.parse(ranges[key])
        for name, code_list in lists.items()
        if (key := name if name in ranges else code_list.scheme) in ranges
    }
