"""The gate: statsmodels refits a sample of a shard's replicates, and a disagreement fails the run."""

from pathlib import Path

from pipeline.analysis.chain import Analysis
from pipeline.core.commands import replay_command
from pipeline.core.errors import InputError
from pipeline.evaluation.crosscheck.comparison import StoredFit, check_of, compare
from pipeline.evaluation.recording import data_for, with_truths
from pipeline.evaluation.records import Records
from pipeline.evaluation.sampling import checked_replicates
from pipeline.storage.estimates import EstimatesFile
from pipeline.storage.files import write_json
from pipeline.storage.shards import ShardData
from pipeline.storage.tasks import CrosscheckResult, CrosscheckTask, Reference, Refit


def run(task: CrosscheckTask, output: Path, clean: Path, damaged: Path, *estimates: Path) -> None:
    data, files = ShardData(clean, damaged), [EstimatesFile(path) for path in estimates]
    analyses = {file.path.stem: Analysis.of(file.header.method, file.header.options) for file in files}
    references = {stem: _reference(analysis) for stem, analysis in analyses.items()}
    refits = []
    for piece in data.shard.pieces():
        if not (replicates := checked_replicates(piece.start, piece.stop)):
            continue
        simulated = data.simulated(piece)
        for file in files:
            stem = file.path.stem
            (records,) = file.read(piece.scenario, piece.start, piece.stop)
            for replicate in replicates:
                index = replicate - piece.start
                one = simulated.take(slice(index, index + 1))
                ((_, analysis),) = with_truths(analyses[stem], one)
                found = compare(analysis, data_for(analysis, one), _stored_fit(records, index))
                if found is None:
                    continue
                refits.append(Refit(stem, piece.scenario.key, replicate, found))
                if not found <= references[stem].allowed:
                    raise _disagreement(task, analysis, refits[-1], references[stem])
    write_json(output, CrosscheckResult(references, refits))


def _disagreement(task: CrosscheckTask, analysis: Analysis, refit: Refit, reference: Reference) -> InputError:
    command = replay_command(task.study, refit.replicate, task.levels.get(refit.scenario, {}))
    unit = "of 1 + F" if analysis.method.kind == "test" else "standard errors"
    return InputError(
        f"Cross-check failed: {analysis.label} and statsmodels differ by {refit.difference:.3g} {unit} "
        f"(allowed: {reference.allowed:g}) on replicate {refit.replicate} of study {task.study}. No report is made "
        f"from it. To see the data: {command}"
    )


def _reference(analysis: Analysis) -> Reference:
    check = check_of(analysis)
    assert check is not None, "the plan lists only the analyses that have a check"
    return Reference(check.against, check.tolerance)


def _stored_fit(records: Records, index: int) -> StoredFit:
    return StoredFit(
        records.status[index], records.coef[index], records.se[index], records.df[index, 0], records.statistic[index]
    )
