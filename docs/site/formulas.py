"""Formulas as MathML, which browsers set themselves, so that the site needs no network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

_FUNCTION = re.compile(r"<mi>(log|exp|ln)</mi>")


def _visit(writer, node):
    inline = isinstance(node, nodes.math)
    mathml = convert(node.astext(), display="inline" if inline else "block")
    # The converter passes on what it does not know.
    if unknown := re.search(r"\\[A-Za-z]+|>&<", mathml):
        logging.getLogger(__name__).warning("Cannot set %s", unknown[0], location=node)
    # Browsers put no space after a function's name, as TeX does.
    mathml = _FUNCTION.sub(r'<mrow>\g<0><mspace width=".17em"></mspace></mrow>', mathml)
    writer.body.append(mathml if inline else f'<div class="formula">{mathml}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
    return {"parallel_read_safe": True}
