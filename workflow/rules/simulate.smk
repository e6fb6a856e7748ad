# Simulates, damages and fits one shard at a time.


rule generate:
    """Draw clean data."""
    input:
        lambda w: [ancient(file) for file in study(w).inputs],
    output:
        "results/studies/{study}/shards/{shard}/clean.npz",
    log:
        "logs/studies/{study}/{shard}/generate.log",
    conda:
        ENV
    resources:
        mem_mb=memory(shard_cells),
        runtime=runtime(lambda w: study(w).seconds(shard(w))),
    params:
        step=STEP,
        task=task(shard),
        progress=progress,
    message:
        "{params.progress}: generate"
    shell:
        "{params.step} generate {output:q} <<< {params.task:q} > {log:q} 2>&1"


rule inject:
    """Damage them."""
    input:
        ancient(rules.generate.output[0]),
    output:
        "results/studies/{study}/shards/{shard}/damaged.npz",
    log:
        "logs/studies/{study}/{shard}/inject.log",
    priority: 1
    conda:
        ENV
    resources:
        mem_mb=memory(shard_cells),
        runtime=runtime(lambda w: study(w).seconds(shard(w))),
    params:
        step=STEP,
        task=task(lambda w: None),
        progress=progress,
    message:
        "{params.progress}: inject"
    shell:
        "{params.step} inject {output:q} {input:q} <<< {params.task:q} > {log:q} 2>&1"


rule estimate:
    """Fit one method to them."""
    input:
        clean=ancient(rules.generate.output[0]),
        damaged=ancient(rules.inject.output[0]),
    output:
        "results/studies/{study}/shards/{shard}/{method}.parquet",
    log:
        "logs/studies/{study}/{shard}/{method}.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=memory(shard_cells),
        runtime=runtime(lambda w: study(w).seconds(shard(w), entry(w))),
    params:
        step=STEP,
        task=task(lambda w: entry(w).task),
        progress=progress,
    message:
        "{params.progress}: estimate {wildcards.method}"
    shell:
        "{params.step} estimate {output:q} {input:q} <<< {params.task:q} > {log:q} 2>&1"


rule crosscheck:
    """Refit a sample with statsmodels; a disagreement fails the run."""
    input:
        clean=ancient(rules.generate.output[0]),
        damaged=ancient(rules.inject.output[0]),
        estimates=lambda w: [study(w).estimates_path(shard(w), e) for e in study(w).checked_entries],
    output:
        "results/studies/{study}/shards/{shard}/crosscheck-{digest}.json",
    log:
        "logs/studies/{study}/{shard}/crosscheck-{digest}.log",
    priority: 2
    conda:
        ENV
    resources:
        mem_mb=memory(lambda w: costs.REFIT_COPIES * shard_cells(w)),
        runtime=runtime(lambda w: study(w).crosscheck_seconds(shard(w))),
    params:
        step=STEP,
        task=task(lambda w: study(w).crosscheck_task(shard(w))),
        progress=progress,
    message:
        "{params.progress}: crosscheck"
    shell:
        "{params.step} crosscheck {output:q} {input:q} <<< {params.task:q} > {log:q} 2>&1"


rule discard:
    """With `keep_data: false`, empty the data files after use."""
    input:
        clean=ancient(rules.generate.output[0]),
        damaged=ancient(rules.inject.output[0]),
        results=lambda w: study(w).results_of([shard(w)]),
    output:
        "results/studies/{study}/shards/{shard}/discarded-{digest}",
    log:
        "logs/studies/{study}/{shard}/discard-{digest}.log",
    priority: 3
    localrule: True
    conda:
        ENV
    params:
        step=STEP,
        task=task(lambda w: None),
        progress=progress,
    message:
        "{params.progress}: discard the data"
    shell:
        "{params.step} discard {output:q} {input.clean:q} {input.damaged:q} <<< {params.task:q} > {log:q} 2>&1"
