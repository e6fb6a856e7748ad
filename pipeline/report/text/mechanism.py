"""The data-generating mechanism of a whole study: what its scenarios share, and where they differ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipeline.core.mistakes import Place
from pipeline.evaluation.conditions import describe
from pipeline.evaluation.outline import Outline
from pipeline.report.tables.table import Cell, Table
from pipeline.simulation import statement
from pipeline.simulation.defects.registry import DEFECTS
from pipeline.simulation.generators.registry import MIMIC
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.statement import Statement, show


def conditions(outline: Outline) -> list[str]:
    """What the defects do, each to follow the word "when"."""
    return list(dict.fromkeys(DEFECTS[defect["defect"]].effect for defect in outline.cells[0].scenario.defects))


def paragraphs(outline: Outline) -> list[str]:
    """The generator, the defects and the fitted formula. A mimic states its own mechanism, and has none here."""
    if outline.cells[0].scenario.generate["model"] == MIMIC:
        return []
    symbols = _symbols(outline)
    settings = [_with_symbols(_settings(cell.scenario), (), symbols) for cell in outline.cells]
    result = [_merged([statement.of_generator(own["generate"], own["n"]) for own in settings], outline)]
    if outline.generator_docstring:
        result.append(outline.generator_docstring)
    if damage := _merged([_defects(own) for own in settings], outline):
        result.append(("Then, in this order: " if len(settings[0]["inject"]) > 1 else "") + damage)
    result.append(_merged([{"formula": _formula(cell.scenario)} for cell in outline.cells], outline))
    if symbols:
        result[-1] += " A name in square brackets varies between the scenarios, as the table shows."
    return result


def tables(outline: Outline) -> list[Table]:
    """The factors with their levels, and what each named level sets."""
    symbols, rows = _symbols(outline), []
    numbers = [dict(_numbers(_settings(cell.scenario), ())) for cell in outline.cells]
    for factor, levels in _factors(outline).items():
        shown = []
        for level in levels:
            at_level = [own for own, cell in zip(numbers, outline.cells, strict=True) if cell.levels[factor] == level]
            sets = {
                symbol: f"{symbol} = {show(at_level[0][path])}"
                for path, symbol in symbols.items()
                if symbol not in outline.cells[0].levels and len({own.get(path) for own in at_level} | {None}) == 2
                if path in at_level[0]
            }
            is_named = isinstance(level, str) and sets and len(levels) > 1
            shown.append(f"{level} ({', '.join(sets.values())})" if is_named else show(level))
        rows.append([Cell(factor, code=True), Cell("; ".join(shown))])
    return [Table("Factors, crossed in full", ["Factor", "Levels"], rows)] if rows else []


def _factors(outline: Outline) -> dict[str, list[Any]]:
    cells = outline.cells
    return {name: list({repr(c.levels[name]): c.levels[name] for c in cells}.values()) for name in cells[0].levels}


def _settings(scenario: Scenario) -> dict[str, Any]:
    return {"n": scenario.n, "generate": scenario.generate, "inject": scenario.defects}


def _numbers(value: Any, path: Place) -> Iterator[tuple[Place, float]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _numbers(item, (*path, key))
    elif isinstance(value, list):
        for position, item in enumerate(value):
            yield from _numbers(item, (*path, position))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value


def _symbols(outline: Outline) -> dict[Place, str]:
    """A name for each number that varies: that of the factor whose levels it takes, or else its own path."""
    values: dict[Place, list[float]] = defaultdict(list)
    for cell in outline.cells:
        for path, number in _numbers(_settings(cell.scenario), ()):
            values[path].append(number)
    levels = {name: [cell.levels[name] for cell in outline.cells] for name in outline.cells[0].levels}
    defects, symbols = outline.cells[0].scenario.defects, {}
    for path, numbers in values.items():
        # Where only some scenarios have the number, they differ in more than it, and each is written out.
        if len(set(numbers)) > 1 and len(numbers) == len(outline.cells):
            words = [str(key) for key in path if key not in ("generate", "parameters", "covariates")]
            if path[0] == "inject":
                defect = defects[int(path[1])]
                words[:2] = [defect.get("name") or defect["defect"]]
            symbols[path] = next((name for name in levels if levels[name] == numbers), ".".join(words))
    return symbols


def _with_symbols(value: Any, path: Place, symbols: Mapping[Place, str]) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_symbols(item, (*path, key), symbols) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_symbols(item, (*path, position), symbols) for position, item in enumerate(value)]
    return f"[{symbols[path]}]" if path in symbols else value


def _defects(settings: Mapping[str, Any]) -> Statement:
    first = statement.first_covariate(settings["generate"])
    return {str(position): statement.of_defect(defect, first) for position, defect in enumerate(settings["inject"])}


def _formula(scenario: Scenario) -> str:
    if scenario.formula is None:
        return "The methods fit y on all the covariates, with an intercept."
    return f"The methods fit {scenario.formula.text}."


def _merged(statements: Sequence[Statement], outline: Outline) -> str:
    """A sentence that holds in only some scenarios says in which."""
    factors, sentences = _factors(outline), []
    for subject in dict.fromkeys(subject for own in statements for subject in own):
        holds_in = defaultdict(list)
        for position, own in enumerate(statements):
            if subject in own:
                holds_in[own[subject]].append(position)
        for sentence, positions in holds_in.items():
            where = describe(factors, positions)
            sentences.append(f"Where {where}: {sentence}" if where else sentence)
    return " ".join(sentences)
