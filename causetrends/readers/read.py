"""`read`: from files or DataFrames to a `Panel`."""

import numbers
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from causetrends.core.arrays import as_list
from causetrends.core.countries import find_country
from causetrends.core.errors import DataError, check_choice, check_count
from causetrends.core.mortality import Mortality, population_label
from causetrends.core.panel import Key, Panel
from causetrends.core.text import listed
from causetrends.icd import redistribution
from causetrends.icd.cause_groups import CauseGroups, Causes, load_groups
from causetrends.readers.discovery import Source, discover
from causetrends.readers.files.encodings import using_encoding
from causetrends.readers.labels.spellings import SEXES
from causetrends.readers.ledger import keeping_ledger
from causetrends.readers.loading import Loader
from causetrends.readers.options import UNNAMED, Reading, Scope, Where
from causetrends.readers.population.both_sexes import BOTH, EACH, both_sexes
from causetrends.readers.population.builder import OWN_CAUSES, Builder, Years
from causetrends.readers.stored import is_saved_panel, load_panel

LONGEST_GAP = 5
SPANS = ("all", "longest")


def read(
    source: Source,
    *,
    countries: Sequence[str | int] | str | int | None = None,
    sexes: Sequence[str] | str | None = None,
    causes: Causes | None = None,
    covid: str | None = None,
    redistribute: bool = False,
    years: Years | Mapping[str, Years] | None = None,
    population: Source | None = None,
    interpolate: int = 0,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, str | int] | None = None,
    where: Where | None = None,
    sex_labels: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_error: str = "raise",
    span: str = "all",
    total: str | None = None,
    population_unit: float | None = None,
    absent: str = "refuse",
) -> Panel:
    """Read deaths and exposure from a publisher's files or from a table of your own.

    The layout of each file is recognised from its header: WHO's raw files, the Human Mortality
    Database (HMD), the Human Cause-of-Death Database (HCD), CDC WONDER, Eurostat and others. A
    table of your own has the columns sex, year, age, cause, deaths and exposure. The command
    ``causetrends inspect`` shows how a source is understood.

    Parameters
    ----------
    source : path, pandas.DataFrame or a list of them
        A folder or files, which may be zipped or gzipped; or a file from `save_panel`. Sources
        that cover different years are joined into one history.
    countries : str, int or a list of them, optional
        ISO codes, names or WHO numbers. The default is every country. If a table has no column
        of countries, a single value here names its country.
    sexes : {"male", "female", "both"} or a list of them, optional
        ``"both"`` is the source's total of the sexes, or else men and women added up. The default
        is what the source has, without the totals that publishers such as HMD add.
    causes : str, path or dict, optional
        The cause groups. The built-in sets are ``"five"``, ``"four"``, ``"twelve"``,
        ``"chapters"``, ``"cardiovascular"`` and ``"gaille_sherris"``. Your own groups are a TOML
        file, or a dictionary such as ``{"lung": "C33-C34"}``. ``"own"`` keeps the source's causes.
        The default is ``"five"`` for WHO's files and other sources of all deaths by ICD code, and
        otherwise ``"own"``.
    covid : str, optional
        The name of the group that takes COVID-19, which may be a new group. By default the
        built-in sets leave COVID-19 in ``other``.
    redistribute : bool, default False
        Whether to share the ill-defined deaths among the other causes, as `redistribute` does.
    years : (int or None, int or None) or dict, optional
        The first and the last year, inclusive; None leaves an end open. A dictionary such as
        ``{"NOR": (1951, 2005)}`` gives each country its own years, and replaces `countries`.
    population : path, pandas.DataFrame or a list of them, optional
        Exposure to use in place of the source's own. If several of these have a year, the first
        one gives it.
    interpolate : int, default 0
        The longest run of missing years to fill in with straight lines, from 0 to 5. The filled
        years are listed in `Mortality.interpolated`.
    columns : dict, optional
        Your names for columns that are not recognised, as in ``{"deaths": "Anzahl"}``. The keys
        are country, sex, year, age, cause, code, icd, deaths and exposure.
    constants : dict, optional
        The one value of each column that a table lacks, as in ``{"sex": "male", "icd": 9}``.
    where : dict, optional
        The rows to keep: a column's name, and a value or a list of values, as in
        ``{"region": "All"}``.
    sex_labels : dict, optional
        What unclear labels of sex mean, as in ``{"0": "female", "1": "male"}``.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the file does not show whether 1,234 is more than a
        thousand or less than two.
    encoding : str, optional
        The code page of text that is not Unicode, such as ``"cp1250"``. The default is cp1252.
    on_error : {"raise", "skip"}, default "raise"
        With ``"skip"``, a population that cannot be read does not stop the others. Its reason goes
        into `Panel.failures`.
    span : {"all", "longest"}, default "all"
        With ``"all"``, a year that can be neither read nor filled in is an error. With
        ``"longest"``, each population gets its longest run of usable years, and a note on the
        rest. An end that `years` sets is never moved.
    total : str, optional
        The label of the cause that is all deaths, if neither the label nor the sums show it. Or
        ``"sum"`` if the causes add up to all deaths, or ``"none"`` if they are only some of them.
    population_unit : float, optional
        The number of people that a table's population counts as one: 1000 if it is in thousands.
    absent : {"refuse", "zero"}, default "refuse"
        What it means when a named cause has no row, or a dash, at some age. By default that is an
        error. With ``"zero"``, nobody died of it.

    Returns
    -------
    Panel
        A `Mortality` for each ``(country, sex)``. The panel's notes say which rows and columns
        were set aside, and each population's notes what was done to it.

    Raises
    ------
    DataError
        If a file or an argument cannot be used. The message names the place and the remedy.

    Examples
    --------
    >>> import causetrends as ct
    >>> folder = ct.write_simulated_who("simulated-who")
    >>> panel = ct.read(folder, countries="Avalor (simulated)", sexes="male", years=(1990, 2019))
    >>> panel["Avalor (simulated)", "male"]
    Mortality of Avalor (simulated), male, 1990-2019
      ages: 0, 1, 2, ..., 85+
      causes: circulatory, cancer, respiratory, external, infectious, other
      ICD changes: 1999
    """
    check_choice("on_error", on_error, ("raise", "skip"))
    check_count("interpolate", interpolate, 0, LONGEST_GAP)
    check_choice("span", span, SPANS)
    if not isinstance(years, Mapping):
        _check_years(years)
    own_causes = isinstance(causes, str) and causes == OWN_CAUSES
    groups = None if causes is None or own_causes else load_groups(causes)
    if isinstance(years, Mapping):
        if countries is not None:
            raise DataError(
                "years is given by country, which also chooses the countries. Leave countries out."
            )
        countries = list(years)
        for each in years.values():
            _check_years(each)
    wanted = None if countries is None else as_list(countries)
    chosen = None if sexes is None else as_list(sexes)
    for sex in chosen or ():
        check_choice("sex", sex, SEXES[:3])
    if saved := _saved_file(source):
        if population is not None or covid or total or population_unit:
            raise DataError(
                f"{saved}: A saved panel has its population and causes already. To set population, "
                "population_unit, covid or total, read the files that it was made from."
            )
        return _part_of(load_panel(saved), wanted, chosen, groups, redistribute, years)

    reading = Reading(
        decimal,
        columns or {},
        constants or {},
        sex_labels or {},
        where or {},
        None if total is None else str(total),
        population_unit,
        absent,
        _scope(wanted, chosen, years),
    )
    with using_encoding(encoding), keeping_ledger() as ledger:
        found = discover(source, reading)
        other = found if population is None else discover(population, reading, as_exposure=True)
        loader = Loader(found.country_names | other.country_names, wanted, reading, groups)
        pieces = loader.pieces(found)
        deaths = [piece for piece in pieces if not piece.kind.is_exposure]
        if not deaths and not loader.with_deaths:
            raise DataError(f"{found.name}: There is a population but no deaths. Add their files.")
        if population is not None:
            pieces = deaths + loader.pieces(other, as_exposure=True)
    reading.check_all_applied()
    pieces = loader.with_one_country(pieces)
    if not (codes := loader.countries([p for p in pieces if not p.kind.is_exposure])):
        raise DataError(f"{found.name}: There are no rows of national data. Check the file.")
    if not any(piece.kind.is_exposure for piece in pieces):
        raise DataError(
            f"{other.name}: There is no population. Add WHO's mort_pop.zip, HMD's Exposures file "
            "or an exposure column, or name a file with the option population. causetrends fetch "
            "wpp downloads the UN's."
        )
    builder = Builder(
        listed(dict.fromkeys([found.name, other.name])),
        pieces,
        groups,
        own_causes,
        covid,
        redistribute,
        _years_by_country(years, codes, loader.aliases),
        interpolate,
        span == "longest",
        reading,
    )
    panel = _built(builder, codes, chosen, on_error)
    notes = dict.fromkeys([*found.notes, *other.notes, *ledger.notes, *panel.notes])
    return Panel(panel.values(), failures=panel.failures, notes=notes)


def _check_years(years: object) -> None:
    ends = years if isinstance(years, tuple | list) and len(years) == 2 else [years, ""]
    if years is not None and not all(isinstance(end, numbers.Real | None) for end in ends):
        raise DataError(f"Give years as a pair (first, last), not {years!r}.")


def _scope(
    countries: Sequence[str | int] | None,
    sexes: list[str] | None,
    years: Years | Mapping[str, Years] | None,
) -> Scope:
    def names_of(code: str) -> list[Any]:
        """The entries of `countries` that mean this one."""
        found = []
        for name in countries or ():
            with suppress(DataError):
                found += [name] if find_country(name, [code]) else []
        return found

    def span_of(code: str) -> Years | None:
        if not isinstance(years, Mapping):
            return years
        return next((years[name] for name in names_of(code)), None)

    return Scope(
        span_of, sexes, lambda code: not countries or code == UNNAMED or bool(names_of(code))
    )


def _years_by_country(
    years: Years | Mapping[str, Years] | None,
    codes: Sequence[str],
    aliases: dict[str, str] | None = None,
) -> dict[str, Years | None]:
    if not isinstance(years, Mapping):
        return dict.fromkeys(codes, years)
    spans: dict[str, Years | None] = {}
    for name, span in years.items():
        if (code := find_country(name, codes, aliases)) in spans:
            raise DataError(f"The years of {code} are given twice. Keep one of them.")
        spans[code] = span
    return spans


def _built(builder: Builder, codes: list[str], sexes: list[str] | None, on_error: str) -> Panel:
    populations: list[Mortality] = []
    failures: dict[Key, str] = {}
    without = []
    for code in codes:
        if not (present := builder.sexes(code, totals=sexes is not None)):
            without.append(code)
        added = BOTH in (sexes or ()) and BOTH not in present and present >= set(EACH)
        present |= {BOTH} if added else set()
        for sex in (sex for sex in SEXES if sex in present and sex in (sexes or SEXES)):
            try:
                if added and sex == BOTH:
                    populations.append(both_sexes(*(builder.build((code, s)) for s in EACH)))
                else:
                    populations.append(builder.build((code, sex)))
            except DataError as error:
                if on_error == "raise":
                    raise
                failures[code, sex] = str(error)
    reason = "There are no rows of national data with a known sex. Choose another country."
    if not populations and not failures:
        if without == codes:
            raise DataError(f"{builder.source}: {reason}")
        raise DataError(f"The data have no {listed(sexes or ())} population. Choose another sex.")
    failures |= {(code, "both"): f"{population_label(code, 'both')}: {reason}" for code in without}
    return Panel(populations, failures=failures)


def _saved_file(source: Source) -> str | None:
    only = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    return os.fspath(only) if isinstance(only, str | os.PathLike) and is_saved_panel(only) else None


def _part_of(
    panel: Panel,
    countries: Sequence[str | int] | None,
    sexes: list[str] | None,
    groups: CauseGroups | None,
    redistribute: bool,
    years: Years | Mapping[str, Years] | None,
) -> Panel:
    spans = _years_by_country(years, panel.countries)

    def part(m: Mortality) -> Mortality:
        m = redistribution.redistribute(m) if redistribute else m
        m = m.group(groups.causes_among(m.causes)) if groups else m
        return m.select(years=spans[m.country])

    chosen = panel.select(countries=countries)
    kept = [m for m in chosen.values() if m.sex in (sexes or SEXES)]
    for code in chosen.countries if BOTH in (sexes or ()) else ():
        if (code, BOTH) not in chosen and all((code, sex) in chosen for sex in EACH):
            kept.append(both_sexes(*(chosen[code, sex] for sex in EACH)))
    if not kept:
        raise DataError(f"The data have no {listed(sexes or ())} population. Choose another sex.")
    failures = None if countries or sexes else panel.failures
    return Panel(map(part, kept), failures=failures, notes=panel.notes)
