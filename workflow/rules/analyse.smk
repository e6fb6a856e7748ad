# Real data. A file's contents are in the digest, so its time does not matter.


rule analyse:
    """Fit every method to the file."""
    input:
        lambda w: ancient(str(analysis(w).file)),
    output:
        "results/analyses/{analysis}/fits-{digest}.json",
    log:
        "logs/analyses/{analysis}/analyse-{digest}.log",
    conda:
        ENV
    resources:
        mem_mb=memory(file_cells),
        runtime=runtime(lambda w: 1e-4 * file_cells(w)),
    params:
        step=STEP,
        task=task(lambda w: analysis(w).task()),
    message:
        "{wildcards.analysis}: analyse"
    shell:
        "{params.step} analyse {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule analysis_figures:
    """Draw the figures of an analysis."""
    input:
        lambda w: analysis(w).fits_path,
    output:
        directory("results/analyses/{analysis}/figures-{digest}"),
    log:
        "logs/analyses/{analysis}/figures-{digest}.log",
    localrule: True
    conda:
        ENV
    params:
        step=STEP,
        task=task(lambda w: analysis(w).figures_task()),
    message:
        "{wildcards.analysis}: figures"
    shell:
        "{params.step} analysis_figures {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule mimic:
    """Fit the truth that a study of data like these draws from."""
    input:
        lambda w: ancient(str(analysis(w).file)),
    output:
        "results/analyses/{analysis}/truth-{digest}.npz",
    log:
        "logs/analyses/{analysis}/mimic-{digest}.log",
    conda:
        ENV
    resources:
        mem_mb=memory(file_cells),
        runtime=runtime(lambda w: 1e-4 * file_cells(w)),
    params:
        step=STEP,
        task=task(lambda w: analysis(w).mimic_task()),
    message:
        "{wildcards.analysis}: fit the truth to mimic"
    shell:
        "{params.step} mimic {output:q} <<< {params.task:q} > {log:q} 2>&1"
