"""What `snakemake --report` shows: outputs are marked by where they lie, so a new rule needs no mark of its own."""

from fnmatch import fnmatch
from typing import Any

from snakemake.io import report
from snakemake.sourcecache import LocalSourceFile

from eegstudy.bundle import BUNDLE

# The first pattern that fits an output gives its category and its caption in workflow/report.
MARKS = {
    "results/analyses/*/effects.tsv": ("Analyses", "effects"),
    "results/analyses/*/values.tsv": ("Analyses", "values"),
    "results/analyses/*/clusters.tsv": ("Analyses", "clusters"),
    "results/analyses/*.tsv": ("Analyses", "table"),
    "results/clusterings/*.tsv": ("Clusterings", "table"),
    "results/report/methods.md": ("Methods", "methods"),
    "results/report/figures/subjects/*": ("Subjects", "figure"),
    "results/report/figures/*": ("Figures", "figure"),
}


def mark_outputs(rule: Any) -> None:
    for output in rule.output:
        pattern = next((pattern for pattern in MARKS if fnmatch(str(output), pattern)), None)
        if pattern and "report" not in output.flags:
            category, caption = MARKS[pattern]
            source = LocalSourceFile(f"{BUNDLE}/workflow/report/{caption}.rst")
            first = next((name for name in ("subject", "name") if name in rule.wildcard_names), None)
            subcategory = f"{{{first}}}" if first else rule.name.replace("_", " ")
            patterns = ["{picture}.png"] if output.is_directory else []
            output.set_flags(output.flags | report("", source, category, subcategory, patterns=patterns).flags)
