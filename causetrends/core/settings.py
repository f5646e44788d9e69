"""Settings that describe themselves, for the flags, the study template and the manual."""

import inspect
import json
import textwrap
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice, suggestion

Item = TypeVar("Item")
# A list, for which one value will do.
OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(as_list)]


def option(
    default: Any,
    description: str,
    *,
    example: str = "",
    choices: Iterable[str] = (),
    flags: Iterable[str] | None = (),
    **limits: Any,
) -> Any:
    """A described setting.

    `example` is a value in TOML, `choices` are the words that it takes, and `flags` its other
    names on the command line, or None to have no flag. `limits` are pydantic's, such as ``ge=0``.
    """
    others = None if flags is None else list(flags)
    extra: dict[str, Any] = {"example": example, "choices": list(choices), "flags": others}
    return Field(default, description=description, json_schema_extra=extra, **limits)


def about(field: FieldInfo) -> dict[str, Any]:
    """What `option` was told, with the `section` and `page` of the class that declares it."""
    return field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}


def meaning(field: FieldInfo) -> str:
    """Its description, with any choices that this does not name."""
    text, choices = field.description or "", about(field)["choices"]
    unnamed = any(choice not in text for choice in choices)
    return f"{text} Choose from {', '.join(choices)}." if unnamed else text


def written_default(field: FieldInfo) -> str:
    """In TOML. It is empty for a setting that has no value unless it is set."""
    unset = field.is_required() or field.default in (None, (), {})
    return "" if unset else json.dumps(field.default)


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """For a setting that stands for a function's argument, so that its default is written once."""
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


class Settings(BaseModel):
    """`section` is the heading of a class's own settings, and `page` their page in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", protected_namespaces=())
    section: ClassVar[str] = ""
    page: ClassVar[str] = ""

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise DataError(_first_problem(error, type(self))) from None
        for name, field in type(self).model_fields.items():
            if name in settings and (choices := about(field).get("choices")):
                for word in as_list(getattr(self, name) or ()):
                    if isinstance(word, str):
                        check_choice(name, word, choices)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for field in cls.model_fields.values():
            about(field).setdefault("section", cls.section)
            about(field).setdefault("page", cls.page)

    def given(self) -> dict[str, Any]:
        """The settings that were set, even if to their defaults.

        :meta private:
        """
        return {name: getattr(self, name) for name in self.model_fields_set}


def as_parameters(kind: type[Settings]) -> str:
    """Its settings as a section of a docstring."""
    lines = ["Parameters", "----------"]
    for name, field in kind.model_fields.items():
        default = written_default(field) and f" : default {field.default!r}"
        lines += [name + default, textwrap.indent(textwrap.fill(meaning(field), 92), "    ")]
    return "\n".join(lines)


def _first_problem(error: ValidationError, kind: type[Settings]) -> str:
    problem = error.errors()[0]
    if not problem["loc"]:
        return problem["msg"].removeprefix("Value error, ")
    key = problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        valid = [name for name, field in kind.model_fields.items() if not field.exclude]
        return f"Unknown setting {key!r}. {suggestion(key, valid) if valid else 'There are none.'}"
    if problem["type"] == "missing" and len(problem["loc"]) == 1:
        return f"The setting {key!r} is missing. Add it."
    return f"The setting {key} cannot be {problem['input']!r}. {problem['msg']}."
