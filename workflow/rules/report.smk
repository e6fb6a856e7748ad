# The report is built under results/ and copied when it is whole, so a failed run leaves the last one.


rule report:
    """Write the page and the tables."""
    input:
        [plan.summary_path for plan in project.studies.values()],
        [plan.fits_path for plan in project.analyses.values()],
        [plan.figures_path for plan in (*project.studies.values(), *project.analyses.values())],
    output:
        directory(project.report_path),
    log:
        "logs/report.log",
    localrule: True
    conda:
        ENV
    params:
        step=STEP,
        task=task(lambda w: project.report_task()),
    message:
        "Write the report"
    shell:
        "{params.step} report {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule publish:
    """Copy them and the figures into reports/."""
    input:
        rules.report.output,
    output:
        update(report("reports/report.html", category="Report")),
        [update(report(path, category="Tables")) for path in project.table_paths],
        project.published_path,
    log:
        "logs/publish.log",
    localrule: True
    conda:
        ENV
    params:
        step=STEP,
        task=task(lambda w: project.publish_task()),
    message:
        "Publish reports/report.html"
    shell:
        "{params.step} publish <<< {params.task:q} > {log:q} 2>&1"
