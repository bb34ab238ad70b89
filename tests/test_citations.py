"""A docstring that sends its reader to a page or a section of the manual names one that exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
CITATION = re.compile(r'(docs/[\w/-]+\.md)((?:(?:,| and) "[^"]+")*)')


def broken_citations(text):
    for page, sections in CITATION.findall(" ".join(text.split())):
        if not (ROOT / page).exists():
            yield page
            continue
        headings = re.findall(r"^#+ (.*)", (ROOT / page).read_text("utf-8"), re.MULTILINE)
        yield from (name for name in re.findall(r'"(.*?)"', sections) if name not in headings)


def test_every_cited_page_and_section_exists():
    sources = {path: path.read_text("utf-8") for path in (ROOT / "bgwp_sym").rglob("*.py")}
    assert any(CITATION.search(text) for text in sources.values())
    assert not [(path, x) for path, text in sources.items() for x in broken_citations(text)]


def test_a_missing_page_or_section_is_found():
    text = 'See docs/theory/none.md, and docs/theory/rounding.md, "Limbs" and\n"Legs".'
    assert [*broken_citations(text)] == ["docs/theory/none.md", "Legs"]
