"""The pages hold together."""

import re

import pytest
from markdown_it import MarkdownIt

from support import ROOT

PAGES = sorted(
    page
    for pattern in ("*.md", "docs/*.md", "config/*.md", "data/*.md", "examples/*/*.md")
    for page in ROOT.glob(pattern)
)
SOURCES = [*ROOT.glob("workflow/**/*.py"), *ROOT.glob("config/**/*.yaml")]
CITATION = re.compile(r"(\w+)(?: et al\.|'s)? \(?(19[0-9]{2}|20[0-9]{2})(?=[).,;]| \|)")


def text_of(file):
    return file.read_text(encoding="utf-8")


def targets(page):
    blocks = MarkdownIt().enable("table").parse(text_of(page))
    found = (token for block in blocks for token in block.children or ())
    return [token.attrs.get("href") or token.attrs["src"] for token in found if token.attrs]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", text_of(page)))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_each_link_leads_to_a_file_and_a_heading_that_exist(page):
    for target in targets(page):
        if not target.startswith("https://"):
            path, _, anchor = target.partition("#")
            file = page.parent / path if path else page
            assert file.exists(), target
            assert not anchor or anchor in anchors(file), target


def test_the_readme_leads_to_every_page_that_exists_or_that_the_code_names():
    named = {name for file in SOURCES for name in re.findall(r"docs/[\w-]+\.md", text_of(file))}
    present = {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}
    assert named
    assert named | present <= set(targets(ROOT / "README.md"))


def test_every_paper_that_is_cited_is_in_the_references():
    def cited(file):
        found = CITATION.findall(" ".join(text_of(file).split()))
        return {(name, year) for name, year in found if name.istitle()}

    references = " ".join(text_of(ROOT / "docs" / "references.md").split())
    papers = set().union(*map(cited, PAGES + SOURCES))
    assert ("Wijngaarde", "2025") in papers
    entries = references.split("- **")
    missing = [each for each in papers if not any(all(map(e.__contains__, each)) for e in entries)]
    assert missing == []
