# eegstudy: from recordings to group statistics. The study is the working directory's config/.


include: "workflow/rules/study.smk"
include: "workflow/rules/steps.smk"


rule measures:
    input:
        EEGSTUDY.target("measures"),


rule analyses:
    input:
        EEGSTUDY.target("analyses"),


rule report:
    input:
        EEGSTUDY.target("report"),


if EEGSTUDY.target("figures"):  # otherwise the name is free for a rule of your own

    rule figures:
        input:
            EEGSTUDY.target("figures"),


rule all:
    default_target: True
    input:
        EEGSTUDY.target("all"),


if "variants" in EEGSTUDY.plan.targets:

    rule variants:
        input:
            EEGSTUDY.target("variants"),
