"""The manual's pages, rendered from their Markdown and served beside the front end."""

import re
from functools import cache
from html import escape
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

# The pages that the menu lists first, under these headings. It lists all others under the last.
_MENU = {
    "Start here": ["tutorial", "margins", "choosing", "glossary"],
    "A quarter-end": ["model-points", "policies", "portfolios", "quarter-end", "sign-off", "audit"],
    "Reference": [],
}
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · fairmargin</title><link rel="icon" href="../web/icon.svg">
<link rel="stylesheet" href="../web/style.css"><link rel="stylesheet" href="../web/manual.css"></head>
<body><header><a class="brand" href="../">fairmargin</a>
<nav aria-label="Main"><a href="../">Back to the service</a></nav>
<nav aria-label="Service" class="aside"><a href="../docs">API reference</a></nav></header>
<main class="manual"><nav aria-label="Manual">{menu}</nav><article class="card">{article}</article></main></body></html>
"""


def folder() -> Path:
    """The folder of the pages. In a wheel it is inside the package; in a checkout it is at the root."""
    packaged = Path(__file__).parent / "docs"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "docs"


@cache
def titles() -> dict[str, str]:
    """The title of each page, by its name."""
    firsts = {file.stem: file.read_text(encoding="utf-8").partition("\n")[0] for file in folder().glob("*.md")}
    return {name: line.removeprefix("# ") for name, line in sorted(firsts.items(), key=lambda pair: pair[1].lower())}


@cache
def page(name: str) -> str:
    """The HTML of one of `titles`."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse((folder() / f"{name}.md").read_text(encoding="utf-8"))
    for opening, text in pairwise(tokens):
        if opening.type == "heading_open":
            opening.attrSet("id", _anchor(text))
        # The content security policy allows no style attribute.
        if opening.attrs.pop("style", None) == "text-align:right":
            opening.attrSet("class", "number")
        for link in (child for child in text.children or () if child.type == "link_open"):
            link.attrSet("href", _served_at(str(link.attrGet("href"))))
    article = markdown.renderer.render(tokens, markdown.options, {})
    return _PAGE.format(title=escape(titles()[name]), menu=_menu(name), article=article)


def _anchor(heading: Token) -> str:
    """Name a heading as code hosts do, so that the same links work there and here."""
    text = "".join(child.content for child in heading.children or ())
    return re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")


def _served_at(link: str) -> str:
    return re.sub(r"^([\w-]+)\.md", r"\1", link).replace("../openapi/openapi.json", "../openapi.json")


def _menu(current: str) -> str:
    listed = {name for names in _MENU.values() for name in names}
    parts = []
    for heading, names in _MENU.items():
        parts.append(f"<h2>{heading}</h2>")
        for name in filter(titles().__contains__, names or [name for name in titles() if name not in listed]):
            mark = ' aria-current="page"' if name == current else ""
            parts.append(f'<a href="{name}"{mark}>{escape(titles()[name])}</a>')
    return "".join(parts)
