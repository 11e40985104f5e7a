"""Check that the built site has the whole API and its formulas, and needs no network."""

import re
import sys
from pathlib import Path

import towerwake

LOADED = re.compile(
    r'<(?:script|img)[^>]* src="([^"?]+)|<link rel="stylesheet"[^>]* href="([^"?]+)'
)


def faults(site: Path) -> list[str]:
    pages = {page: page.read_text(encoding="utf-8") for page in site.rglob("*.html")}
    reference = "".join(
        text for page, text in pages.items() if page.parent == site / "docs" / "site"
    )
    absent = [name for name in towerwake.__all__ if f'id="towerwake.{name}"' not in reference]
    found = [f"the reference lacks {name}" for name in absent]
    if "mathjax" not in pages[site / "docs" / "method.html"]:
        found.append("formulas are not set")
    for page, text in pages.items():
        sources = map("".join, LOADED.findall(text))
        found += [f"{page} loads {each}" for each in sources if not (page.parent / each).is_file()]
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
