# From a study's estimates to its measures and figures.


checkpoint pilot:
    """With `precision`, decide how many replicates each scenario needs."""
    input:
        lambda w: study(w).results_of(study(w).first_shards),
    output:
        "results/studies/{study}/pilot-{digest}.json",
    log:
        "logs/studies/{study}/pilot-{digest}.log",
    localrule: True
    conda:
        ENV
    params:
        step=STEP,
        task=task(lambda w: study(w).evaluation_task(study(w).first_shards, pilot=True)),
    message:
        "{wildcards.study}: decide the number of replicates"
    shell:
        "{params.step} pilot {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule aggregate:
    """Compute every performance measure with its Monte Carlo error."""
    input:
        study_results,
    output:
        directory("results/studies/{study}/summary-{digest}"),
    log:
        "logs/studies/{study}/aggregate-{digest}.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=memory(lambda w: costs.summary_cells(study(w).cells, study(w).entries)),
        runtime=runtime(lambda w: study(w).aggregate_seconds()),
    params:
        step=STEP,
        task=task(lambda w: study(w).evaluation_task(study(w).shards())),
    message:
        "{wildcards.study}: aggregate"
    shell:
        "{params.step} aggregate {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule figures:
    """Draw the figures of a study."""
    input:
        lambda w: study(w).summary_path,
    output:
        directory("results/studies/{study}/figures-{digest}"),
    log:
        "logs/studies/{study}/figures-{digest}.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=memory(lambda w: costs.summary_cells(study(w).cells, study(w).entries)),
        runtime=runtime(lambda w: 60),
    params:
        step=STEP,
        task=task(lambda w: study(w).figures_task()),
    message:
        "{wildcards.study}: figures"
    shell:
        "{params.step} figures {output:q} <<< {params.task:q} > {log:q} 2>&1"
