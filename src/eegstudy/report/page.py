"""The report's page."""

import json
from pathlib import Path

from jinja2 import Environment, PackageLoader

from eegstudy.storage.provenance import read_record
from eegstudy.storage.tsv import read_rows
from eegstudy.study.names import as_number


def render_report(analyses: list[str]) -> str:
    sections = []
    for name in analyses:
        effects = Path("results/analyses", name, "effects.tsv")
        rows = read_rows(effects)
        columns = [column for column in rows[0] if any(row[column] for row in rows)]
        pictures = json.loads(
            Path("results/report/figures/analyses", name, "pictures.json").read_text(encoding="utf-8")
        )
        sections.append(
            {
                "name": name,
                "columns": columns,
                "rows": rows,
                "pictures": pictures,
                "warnings": read_record(effects)["warnings"],
            }
        )
    environment = Environment(loader=PackageLoader("eegstudy.report"), autoescape=True)
    environment.filters["short"] = lambda text: f"{as_number(text):.4g}" if "." in text and as_number(text) else text
    return environment.get_template("index.html").render(sections=sections)
