"""Merging the records of one person."""

import re
from collections.abc import Mapping

import jellyfish
import pandas as pd

from causetrends.readers.files import cells
from causetrends.readers.files.cells import trimmed
from causetrends.readers.lives.records import Records, read_lives, require

_KEY = ["birth", "sex", "surname", "forename", "postcode"]


def merge_lives(
    records: Records,
    *,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Merge the records that belong to one person, such as several pensions of one member.

    A model of lifetimes needs each person once. Following Richards et al. (2007), records are
    merged if they agree in date of birth, sex, postcode, first initial, and the sound of the
    surname (its Metaphone code). A record with a blank among these stays alone.

    Parameters
    ----------
    records : pandas.DataFrame or path
        A row for each record, with the columns birth, sex, surname, forename and postcode. Common
        synonyms such as dob are recognised.
    columns : dict, optional
        Your names for columns that are not recognised, as in ``{"birth": "Geburtsdatum"}``.
    date_format : str, optional
        The format of dates, such as ``"%d/%m/%Y"``. It is needed if the dates do not show whether
        the day or the month comes first.
    decimal : {".", ","}, optional
        The decimal mark, if the file does not show it.

    Returns
    -------
    pandas.DataFrame
        A row for each person. Pensions are added up, and the time under observation runs from the
        first entry to the death or the last exit. Other columns keep their first value. The
        column ``records`` counts the rows that were merged.

    Examples
    --------
    >>> import pandas as pd
    >>> import causetrends as ct
    >>> made_up = pd.DataFrame(
    ...     {
    ...         "surname": ["Smith", "Smyth", "Jones"],
    ...         "forename": ["John", "J", "Mary"],
    ...         "sex": ["male", "male", "female"],
    ...         "birth": ["1940-03-15", "1940-03-15", "1942-07-01"],
    ...         "postcode": ["AB1 2CD", "ab12cd", "EF3 4GH"],
    ...         "pension": [3000, 1500, 2000],
    ...     }
    ... )
    >>> ct.merge_lives(made_up)[["surname", "pension", "records"]]
      surname  pension  records
    0   Smith   4500.0        2
    1   Jones   2000.0        1
    """
    rows = read_lives(records, columns or {}, date_format, decimal)
    require(rows, _KEY, filled=False)
    key = rows[_KEY[:2]].assign(
        surname=trimmed(rows["surname"]).map(_sound, "ignore"),
        initial=trimmed(rows["forename"]).str[0].str.casefold(),
        postcode=trimmed(rows["postcode"]).str.replace(r"[\s-]", "", regex=True).str.casefold(),
    )
    key["alone"] = rows.index.where(key.isna().any(axis=1), -1)
    person = key.groupby(list(key), sort=False, dropna=False).ngroup()
    rules = {name: "first" for name in rows if name not in ("file", "line", "problem")}
    rules |= {"entry": "min", "entry_age": "min", "entry_year": "min", "died": "max"}
    rules |= {"exit": "max", "exit_age": "max", "pension": "sum"}
    if "pension" in rows:
        require(rows, ["pension"])
    for name in rows.columns.intersection(["exit", "exit_age"]) if "died" in rows else ():
        death = rows[name].where(rows["died"] == 1).groupby(person).transform("min")
        late = "This record goes on after the same person's death in another. Correct one."
        cells.refuse(rows, rows[name] > death, late)
    groups = rows.groupby(person)
    merged = groups.agg({name: rule for name, rule in rules.items() if name in rows})
    return merged.assign(records=groups.size()).reset_index(drop=True)


def _sound(surname: str) -> str:
    """Metaphone knows only the Latin alphabet, and gives nothing for other scripts."""
    letters = re.sub(r"[\W_]", "", surname)
    return jellyfish.metaphone(letters) or letters.casefold()
