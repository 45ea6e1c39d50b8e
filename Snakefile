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


rule all:
    default_target: True
    input:
        EEGSTUDY.target("all"),
