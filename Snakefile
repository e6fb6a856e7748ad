# stressfit: config/config.yaml -> reports/report.html
#
# config -> generate -> inject -> estimate -> crosscheck -> aggregate -> figures -> report -> publish
# data/*.csv -> analyse -> analysis_figures ----------------------------------------^


include: "workflow/rules/all.smk"


rule all:
    default_target: True
    input:
        everything,
