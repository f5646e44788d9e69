"""What the columns of a user's table are."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from causetrends.readers.cells import column_key
from causetrends.readers.spellings import ALL, UNKNOWN, ages_in_dates, plain_age

# The first synonym that a table has is used.
_SYNONYMS = {
    "country": "country, country code, iso3, iso, country name, nation, geo, location, popname, "
    "land, pays, pais, país",
    "sex": "sex, gender, sex code, sexe, sexo, geschlecht, kjønn, kön",
    "year": "year, yr, calendar year, year of death, registration year, time period, period, time, "
    "date, année, annee, año, ano, jahr, år",
    "age": "age, age group, agegroup, agegrp, age grp, age band, ageband, age class, age at death, "
    "ages, âge, edad, idade, alter, altersgruppe, alder",
    "cause": "cause, cause of death, cause group, cod, cause name, underlying cause, causa, "
    "todesursache, disease",
    "code": "code, icd code, cause code, icd10, icd 10, icd10 code, icd 10 code, icd9, icd 9, "
    "icd9 code, icd 9 code, icd8, icd 8, icd7, icd 7",
    "icd": "icd, revision, icd revision, icd version",
    "deaths": "deaths, death, number of deaths, death count, n deaths, ndths, dths, dx, count, "
    "décès, deces, defunciones, óbitos, sterbefälle",
    "exposure": "exposure, population, exposures, pop, pops, person years, personyears, pyears, "
    "exposure to risk, mid year population, población, população, bevölkerung",
}


class Header(NamedTuple):
    """Columns by their keys. `across` is year or age in a wide table, whose `values` those are."""

    roles: dict[str, str]
    across: str | None
    values: list[str]


def _words(name: str) -> str:
    return " ".join(re.split(r"[\W_]+", re.sub(r"\(.*\)$", "", name))).strip()


def year_in(name: str) -> int | None:
    """R and Stata put a letter before a column that would start with a digit."""
    match = re.fullmatch(r"(?:x|y|_|yr|year)?[ _]?((?:1[6-9]|2[01])\d\d)(?:\.0)?", name)
    return int(match[1]) if match else None


def understood(columns: Sequence[str], given: Mapping[str, str]) -> Header:
    roles = {role: column_key(name) for role, name in given.items() if column_key(name) in columns}
    by_words = {_words(name): name for name in reversed(columns) if name not in roles.values()}
    for role, synonyms in _SYNONYMS.items():
        found = [by_words[each] for each in synonyms.split(", ") if each in by_words]
        if found and role not in roles:
            roles[role] = role if role in found else found[0]
    rest = [name for name in columns if name and name not in roles.values()]
    if "year" not in roles and (years := [name for name in rest if year_in(name)]):
        return Header(roles, "year", years)
    ages = [name for name in rest if plain_age(name) or ages_in_dates(name)]
    if "age" not in roles and sum(plain_age(name) not in (ALL, UNKNOWN, None) for name in ages) > 1:
        return Header(roles, "age", ages)
    return Header(roles, None, [])


def is_by_age(header: Header) -> bool:
    """Whether a table is meant to hold deaths or exposure, even if a column is missing."""
    if header.across == "age":
        return "year" in header.roles
    return "age" in header.roles and len(header.roles) + 2 * bool(header.across) >= 3
