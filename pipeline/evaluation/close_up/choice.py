"""Chooses the scenario that the figures show close up, and collects what they draw of it."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.evaluation.close_up.contents import CloseUp, Replicates
from pipeline.evaluation.measures.definitions import ALL
from pipeline.evaluation.measures.fits import errors_of, term_fits, used_replicates
from pipeline.evaluation.measures.summary import Summary
from pipeline.evaluation.outline import Outline
from pipeline.evaluation.records import Records, with_stated
from pipeline.simulation.picture import picture_of
from pipeline.simulation.simulator import Simulator

MOST_REPLICATES = 1000


def disagreement(summary: Summary, term: str) -> float:
    """How much the methods differ: the ratio of the extreme median errors of `term`, plus the spread of the powers.

    A scenario that lacks the term gets 0, which is less than any other does.
    """
    if term not in summary.true:
        return 0.0
    errors, powers = [], []
    for m, own_term, measure, value in summary.measures:
        if (own_term, measure) == (term, "median_abs_error") and value.value > 0:
            errors.append(value.value)
        elif (own_term, measure) == (ALL, "rejection") and m in summary.tests and value.used:
            powers.append(value.value)
    result = max(errors, default=1) / min(errors, default=1)
    if powers and summary.departs:
        result += statistics.pstdev(powers)
    return result


def close_up(outline: Outline, at: int, term: str, chunk: Sequence[Records]) -> CloseUp:
    """`chunk` holds every method's first replicates in the scenario `at`."""
    cell, methods = outline.cells[at], []
    chunk = [records.with_truth(cell.truth) for records in chunk]
    used = used_replicates(chunk, outline.rules)
    with np.errstate(all="ignore"):
        for m, records in enumerate(chunk):
            j = records.terms.index(term)
            fits = term_fits(records, used[m], j, errors_of(chunk[0], used[0]), outline.rules.alpha)
            kept = np.isfinite(fits.error)
            if kept.sum() > 1:
                columns = (values[kept].tolist() for values in (fits.error, fits.below, fits.above))
                methods.append(Replicates(m, *columns))
    slopes = cell.scenario.terms[1:]
    along = next((own for own in (term, *outline.estimands_of(cell)) if own in slopes), slopes[0])
    data = Simulator(cell.scenario, outline.seed).draw(0, 1)
    truth = replace(data.truth, coef=with_stated(data.truth.coef, cell.scenario.terms, cell.truth))
    picture = picture_of(replace(data, truth=truth), along)
    return CloseUp(at, term, len(chunk[0].replicate), methods, picture)
