import re
import runpy

from support import ROOT


def test_the_config_reference_is_current_and_explains_every_key():
    reference = runpy.run_path(str(ROOT / "docs/write_reference.py"))["reference"]()
    assert (ROOT / "config/README.md").read_text(encoding="utf-8") == reference, "run python docs/write_reference.py"
    assert not re.findall(r"^\| `.*\|  \|$", reference, re.MULTILINE)


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "config/README.md", *ROOT.glob("docs/**/*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    ]
    assert links
    assert not [(page.name, link) for page, link in links if not (page.parent / link).exists()]
    assert {str(page.relative_to(ROOT)) for page in pages[1:]} <= {link for page, link in links if page == pages[0]}


def test_links_to_headings_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\(([^):#]*)#([^)]+)\)", page.read_text("utf-8")):
            headings = re.findall(r"^#+ (.*)", (page.parent / file if file else page).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (page, file)


def test_the_reference_that_a_study_gets_points_to_no_other_file():
    assert not re.findall(r"\]\((?!#)|docs/\S+\.md", (ROOT / "config/README.md").read_text(encoding="utf-8"))
