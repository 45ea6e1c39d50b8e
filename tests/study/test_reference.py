import re
import runpy

from support import ROOT


def test_the_config_reference_is_current_and_explains_every_key():
    reference = runpy.run_path(str(ROOT / "docs/write_reference.py"))["reference"]()
    assert (ROOT / "config/README.md").read_text(encoding="utf-8") == reference, "run python docs/write_reference.py"
    assert not re.findall(r"^\| `.*\|  \|$", reference, re.MULTILINE)


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "config/README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    ]
    assert links
    assert not [(page.name, link) for page, link in links if not (page.parent / link).exists()]
    assert {page.name for page in ROOT.glob("docs/*.md")} <= {
        link.removeprefix("docs/") for page, link in links if page == pages[0]
    }
