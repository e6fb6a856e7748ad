# The whole workflow. A project's Snakefile includes this file and no other.

from snakemake.utils import min_version

min_version("9.27")


include: "common.smk"
include: "simulate.smk"
include: "evaluate.smk"
include: "analyse.smk"
include: "report.smk"
