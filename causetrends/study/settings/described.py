"""The settings in words: the study template, and the manual's tables."""

import textwrap

from pydantic.fields import FieldInfo

from causetrends.core.settings import about, meaning, written_default
from causetrends.study.settings.file import FORMAT_VERSION
from causetrends.study.settings.study import Study

_OPENING = f"""# A causetrends study. Run it with:  causetrends run study.toml --out results
# Settings behind a # are optional. Paths are relative to this file.
version = {FORMAT_VERSION}"""


def by_section() -> dict[str, dict[str, FieldInfo]]:
    sections: dict[str, dict[str, FieldInfo]] = {}
    for name, field in Study.model_fields.items():
        sections.setdefault(about(field)["section"], {})[name] = field
    return sections


def study_template() -> str:
    lines = [_OPENING]
    for section, fields in by_section().items():
        lines.append(f"\n# --- {section} ---")
        for name, field in fields.items():
            value = about(field)["example"] or written_default(field)
            setting = f"[{name}]{value}" if "\n" in value else f"{name} = {value}"
            lines += textwrap.wrap(meaning(field), 100, initial_indent="# ", subsequent_indent="# ")
            lines.append(setting if field.is_required() else textwrap.indent(setting, "#"))
    return "\n".join(lines) + "\n"


def settings_tables() -> str:
    """In Markdown."""
    lines = []
    for section, fields in by_section().items():
        page = about(next(iter(fields.values())))["page"]
        lines += [
            f"\n### [{section}]({page})\n",
            "| Setting | Default | Meaning |",
            "|---|---|---|",
        ]
        for name, field in fields.items():
            default = written_default(field)
            lines.append(f"| `{name}` | {default and f'`{default}`'} | {meaning(field)} |")
    return "\n".join(lines) + "\n"
