# eegstudy: from recordings to group statistics. The study is the working directory's config/.


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/epochs.smk"
include: "workflow/rules/cleaning.smk"
include: "workflow/rules/spaces.smk"
include: "workflow/rules/measures.smk"
include: "workflow/rules/timef.smk"
include: "workflow/rules/clusterings.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/decompositions.smk"
include: "workflow/rules/report.smk"


rule measures:
    input:
        TARGETS["measures"],


rule analyses:
    input:
        TARGETS["analyses"],


rule report:
    input:
        TARGETS["report"],


rule all:
    default_target: True
    input:
        rules.measures.input,
        rules.analyses.input,
        rules.report.input,


include: "workflow/rules/reruns.smk"
