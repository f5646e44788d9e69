"""Figures within the page, at about half the size of matplotlib's SVG in base64."""

import re
from urllib.parse import quote

_TAG = re.compile(r"<[^<>]+>")
_UNSEEN = re.compile(r"<\?xml.*?>|<!DOCTYPE.*?>|<metadata>.*?</metadata>", re.DOTALL)
_PLACE = re.compile(r' (?:d|x|y)="[^"]*"')
_NUMBER = re.compile(r"\d+\.\d{2,}")
_STYLE = re.compile(r' style="([^"]*)"')
_GROUP_NAME = re.compile(r'<g id="[^"]*"')


def address(svg: bytes) -> str:
    """A `data:` address that is safe within double quotes."""
    styles: dict[str, int] = {}

    def shortened(tag: re.Match[str]) -> str:
        # A tenth of a point is finer than a screen shows. The files in `figures` keep every digit.
        text = _PLACE.sub(lambda place: _rounded(place[0]), _GROUP_NAME.sub("<g", tag[0]))
        text = _STYLE.sub(lambda own: f' class="s{styles.setdefault(own[1], len(styles))}"', text)
        return " ".join(text.split())

    text = re.sub(r">\s+<", "><", _TAG.sub(shortened, _UNSEEN.sub("", svg.decode())))
    sheet = "".join(f".s{number}{{{style}}}" for style, number in styles.items())
    # Only tags lose their double quotes, which would each take three characters.
    text = _TAG.sub(lambda tag: tag[0].replace('"', "'"), text.strip())
    text = text.replace("</svg>", f"<style>{sheet}</style></svg>")
    return "data:image/svg+xml," + quote(text, safe=" ='():;,{}")


def _rounded(attribute: str) -> str:
    text = _NUMBER.sub(lambda number: f"{float(number[0]):.1f}", attribute)
    return re.sub(r"\s*([MLCQz])\s*", r"\1", text)
