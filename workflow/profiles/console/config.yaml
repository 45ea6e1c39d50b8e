# A progress bar and a summary, in place of Snakemake's lines for each job. Those stay in .snakemake/log/.
# `snakemake --workflow-profile none` prints them. What is set here overrides your own profile, so add nothing else.
logger: eegstudy
