"""The left side of a formula and the roles: the response, and its events, trials, weights and groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.core.errors import InputError
from pipeline.core.roles import ROLES
from pipeline.core.sample import Array, Side
from pipeline.expressions.tree import Call, ColumnName, Constant, Node, Operation, columns_in, is_call, name_of, written
from pipeline.formulas.categories import Category, listed
from pipeline.formulas.columns import DataColumn, read_column, read_columns, takes_two_values
from pipeline.formulas.events import is_event, is_yes, labelled_event, likely_event
from pipeline.formulas.expansion import check_depth
from pipeline.formulas.expression import Expression
from pipeline.formulas.learning import Rows, learn_before_dropping
from pipeline.formulas.parser import parse_expression
from pipeline.formulas.transforms import Basis
from pipeline.tables.notes import Note, listing
from pipeline.tables.reading import flag, flag_with
from pipeline.tables.table import Table

_NUDGE = 1e-6
"""A limit is raised by this share, to see whether the response rises with it."""


@dataclass(frozen=True)
class Quantity:
    """An expression that gives one value for each row, with the columns that it uses."""

    node: Node
    columns: Mapping[str, DataColumn]
    values: Mapping[str, Array]
    rows: pd.Index
    """The row numbers that messages give."""

    @classmethod
    def read(cls, node: Node, table: Table) -> "Quantity":
        return cls.of(node, read_columns(table, [node], codes=True), table)

    @classmethod
    def of(cls, node: Node, read: Mapping[str, tuple[DataColumn, Array]], table: Table) -> "Quantity":
        if not read:
            raise InputError(f"{written(node)} uses no column of the data. Name a column.")
        columns = {name: column for name, (column, _) in read.items()}
        return cls(node, columns, {name: values for name, (_, values) in read.items()}, table.cells.index)

    @property
    def name(self) -> str:
        return name_of(self.node)

    @property
    def missing(self) -> dict[str, Array]:
        """(n,) for each column, True where it has no value."""
        return {name: np.isnan(values) for name, values in self.values.items()}

    def evaluate(self, notes: list[Note], rows: Array | bool = True) -> Array | Category:
        """(n,) its value in those of the `rows` that have all its columns, and NaN in the others."""
        observed = rows & ~np.any(list(self.missing.values()), axis=0)
        result = np.full(len(observed), np.nan)
        if not observed.any():
            raise InputError(f"{written(self.node)} has a value in no row. Fill in {', '.join(self.columns)}.")
        whole = Rows(list(self.columns.values()), self.values)
        kept = replace(whole, values={name: np.where(observed, column, np.nan) for name, column in self.values.items()})
        expression, value = learn_before_dropping(self.node, kept, whole)
        notes.extend(Note(caution, warning=True) for caution in expression.cautions)
        if isinstance(value, Basis):
            raise InputError(f"{written(self.node)} gives several numbers in each row. Write one at a time.")
        result[observed] = value.codes if isinstance(value, Category) else value
        refuse_undefined(self.name, result, observed, self.rows)
        return Category(result, value.levels) if isinstance(value, Category) else result

    def numbers(self, what: str, notes: list[Note], rows: Array | bool = True) -> Array:
        """The same, where text is refused. `what` is "response", or a role."""
        value = self.evaluate(notes, rows)
        if not isinstance(value, Category):
            return value
        problem = f"The {what} {self.name!r} holds text: {listed(value.levels)}."
        if what not in ("response", "event"):
            raise InputError(f"{problem} The {what} must hold numbers; name another column.")
        level = likely_event(value.levels)
        test = f"{written(self.node)} == {level!r}"
        if what == "event":
            raise InputError(f"{problem} It must be coded 0/1, TRUE/FALSE or yes/no. {_say_which_is_observed(test)}")
        raise InputError(
            f"{problem} It must hold numbers, or 1/0, TRUE/FALSE or yes/no. If {level!r} is the event, write I({test}) "
            "as the response."
        )

    @property
    def labels(self) -> dict[float, str]:
        """The words that the file shows for its numbers, if it is just a column."""
        if not isinstance(self.node, ColumnName):
            return {}
        return {number: word for word, number in self.columns[self.node.name].words.items()}

    @property
    def labelling(self) -> str:
        pairs = listing(f"{code:g} = {label}" for code, label in sorted(self.labels.items()))
        return f"The file labels {self.name} as {pairs}"

    def refuse(self, values: Array, bad: Array, rule: str) -> None:
        if (bad := bad & ~np.isnan(values)).any():
            row = bad.argmax()
            place = f"Column {self.name!r}" if isinstance(self.node, ColumnName) else self.name
            raise InputError(f"{place}, row {self.rows[row]} holds {values[row]:g}. {rule}")


def refuse_undefined(name: str, values: Array, expected: Array, rows: pd.Index) -> None:
    """Refuse a value such as log(0) in any of the rows in which one is `expected`."""
    if (bad := expected & ~np.isfinite(values)).any():
        others = ""
        if bad.sum() > 1:
            others = f", nor in {bad.sum() - 1:,} more"
        raise InputError(
            f"Row {rows[bad.argmax()]}: {name} is not a finite number there{others}. Change the formula or that row."
        )


def _code_of_event(quantity: Quantity, values: Array) -> float:
    """The value that its label marks as the event; without such a label, the highest."""
    code = labelled_event(quantity.labels)
    return float(np.nanmax(values, initial=1)) if code is None else code


def _check_labels(status: Quantity, event: int, remedy: Callable[[str], str], notes: list[Note]) -> None:
    """Refuse a status whose labels say that the code `event` is none, and warn where they leave a doubt.

    `remedy` gives the sentence that tells how to use a comparison.
    """
    others = [code for code in status.labels if code != event]
    if event not in status.labels or len(others) != 1:
        return
    (other,) = others
    own_label, other_label = status.labels[event], status.labels[other]
    finding = f"{status.labelling}, and {event} is taken as the event."
    test = f"{written(status.node)} == {other:g}"
    # The answer "no" to "censored?" or "alive?" is an event.
    asks_for_no_event = is_event(status.name) is False and (is_yes(own_label) or is_yes(other_label))
    if asks_for_no_event:
        is_doubtful = is_yes(own_label)
    elif is_event(own_label) is False:
        raise InputError(f"{finding} {remedy(test)} If {own_label} is the event, compare with {event} instead.")
    else:
        is_doubtful = is_event(own_label) is None and (
            is_event(other_label) or (event == 2 and is_event(other_label) is None)
        )
    if is_doubtful:
        notes.append(Note(f"{finding} Is it rather {other_label}? {remedy(test)}", warning=True))


def _say_in_surv(test: str) -> str:
    return f"Say which value is an observed event: in Surv(), write {test}."


def _say_which_is_observed(test: str) -> str:
    return f"Say which value is an observed event, as in {flag_with('event', test)}."


@dataclass(frozen=True)
class Role:
    text: str
    values: Array
    """(n,)"""
    missing: Mapping[str, Array]
    """(n,) for each column that it uses, True where it has no value."""
    in_formula: bool = False
    """Whether the left side of the formula gives it."""


def parse_role(role: str, text: str, table: Table) -> Node:
    """A column's name needs no backquotes here."""
    if table.find(text) is not None:
        return ColumnName(table.require(text))
    try:
        node = parse_expression(text, table)
    except InputError as error:
        raise InputError(f"In {role}: {error}") from None
    check_depth(node)
    return node


def read_role(role: str, node: Node, table: Table, notes: list[Note]) -> Role:
    if role == "groups" and isinstance(node, ColumnName):
        quantity = Quantity.of(node, {node.name: read_column(table, node.name, as_levels=True)}, table)
    else:
        quantity = Quantity.read(node, table)
    if role == "groups":
        value = quantity.evaluate(notes)
        return Role(quantity.name, value.codes if isinstance(value, Category) else value, quantity.missing)
    values = quantity.numbers(role, notes)
    if role == "event":
        code = _code_of_event(quantity, values)
        remedy = _say_which_is_observed(f"{written(node)} == {code:g}")
        quantity.refuse(values, ~np.isin(values, (0, 1)), f"{ROLES['event'].rule} {remedy}")
        _check_labels(quantity, 1, _say_which_is_observed, notes)
    return Role(quantity.name, values, quantity.missing)


@dataclass
class LeftSide:
    """The response, with the roles that Surv(), cbind() or cells such as <0.1 imply."""

    response: Quantity
    side: Side = "right"
    roles: dict[str, Role] = field(default_factory=dict)

    @classmethod
    def read(
        cls, node: Node, table: Table, roles: Mapping[str, Role], censored: Side | None, notes: list[Note]
    ) -> "LeftSide":
        """`roles` are those that the user named beside the formula."""
        implied = {}
        if isinstance(node, Call) and is_call(node, "Surv"):
            _refuse_second(node, "event", roles)
            node, status, censored = _parts_of_surv(node, censored)
            if status is not None:
                implied["event"] = _status_of_surv(Quantity.read(status, table), notes)
            elif censored is None:
                raise InputError(f"Surv() needs the status too, as in Surv({written(node)}, status).")
        elif isinstance(node, Call) and is_call(node, "cbind"):
            _refuse_second(node, "trials", roles)
            node, implied["trials"] = _parts_of_cbind(node, table, notes)

        left = cls(Quantity.read(node, table) if censored is None else _with_limits(node, table, censored))
        left.roles = {**roles, **implied}
        if censored is not None:
            left.side = censored
            left._take_limits(table, notes)
        if "event" in left.roles and "trials" in left.roles and implied:
            raise InputError("A response is either censored or a count of events. Give the event or the trials.")
        return left

    def _take_limits(self, table: Table, notes: list[Note]) -> None:
        """A cell such as <0.1 is a censored value at its limit."""
        response, is_limit = self.response, np.zeros(len(table.cells), bool)
        for name in response.columns:
            own = table.censored(name, self.side)[1].to_numpy() == 0
            if own.any():
                _require_rising(response, name, own)
                is_limit |= own
        if not is_limit.any():
            return
        count = f"{is_limit.sum():,} of {len(is_limit):,} cells of {', '.join(response.columns)}"
        notes.append(Note(f"{count} are limits, and are taken as censored on the {self.side}."))
        if (given := self.roles.get("event")) is None:
            self.roles["event"] = Role(f"the limits in {response.name}", 1.0 - is_limit, {}, in_formula=True)
        elif (conflict := is_limit & (given.values == 1)).any():
            raise InputError(
                f"Row {response.rows[conflict.argmax()]}: {response.name} is a limit, and yet {given.text} says that "
                "it was observed. An event is 1 for a measured value. Leave the event out; the cells say it all."
            )


def _refuse_second(node: Call, role: str, roles: Mapping[str, Role]) -> None:
    if role in roles:
        raise InputError(f"{written(node)} already gives the {role}. Leave out {flag(role)}.")


def _parts_of_surv(node: Call, censored: Side | None) -> tuple[Node, Node | None, Side | None]:
    """The time, the status, and the side if it is stated."""
    given = dict(node.keywords)
    kind = given.pop("type", None)
    open_names = [name for name in ("time", "event") if name not in given]
    if len(node.arguments) > len(open_names) or "time2" in given:
        raise InputError(
            f"{written(node)} describes intervals or late entry, which no method here fits. Write Surv(time, status)."
        )
    given |= dict(zip(open_names, node.arguments, strict=False))
    if "time" not in given or not given.keys() <= {"time", "event"}:
        raise InputError(f"{written(node)} cannot be read. Write Surv(time, status), with type='left' if need be.")
    if kind is not None:
        if not (isinstance(kind, Constant) and kind.value in ("left", "right")):
            raise InputError(f"No method here fits Surv(type={written(kind)}). Write type='right' or type='left'.")
        if censored not in (None, kind.value):
            raise InputError(f"{written(node)} contradicts censored={censored!r}. Leave one of them out.")
        censored = "left" if kind.value == "left" else "right"
    return given["time"], given.get("event"), censored


def _status_of_surv(status: Quantity, notes: list[Note]) -> Role:
    """As in R, the status is 0/1, or 1/2 with 2 for the event."""
    values = status.evaluate(notes)
    if isinstance(values, Category):
        level = likely_event(values.levels)
        raise InputError(
            f"The status {status.name!r} holds text: {listed(values.levels)}. Say which is an observed event: in "
            f"Surv(), write {written(status.node)} == {level!r}."
        )
    event = 2 if np.isin(values[~np.isnan(values)], (1, 2)).all() and (values == 2).any() else 1
    remedy = _say_in_surv(f"{written(status.node)} == {_code_of_event(status, values):g}")
    status.refuse(values, ~np.isin(values, (event - 1, event)), f"A status is coded 0/1 or 1/2. {remedy}")
    _check_labels(status, event, _say_in_surv, notes)
    if event == 2:
        notes.append(Note(f"In Surv(), {status.name} is coded 1/2: 2 is the event and 1 is censored, as in R."))
        values = values - 1
    return Role(status.name, values, status.missing, in_formula=True)


def _parts_of_cbind(node: Call, table: Table, notes: list[Note]) -> tuple[Node, Role]:
    """The events, and the trials that they make with the failures."""
    parts = (*node.arguments, *(value for _, value in node.keywords))
    rule = "cbind() takes the counts of events and of failures. To fit several responses, fit one at a time."
    if len(parts) != 2 or (node.arguments and node.keywords):
        raise InputError(f"{written(node)} cannot be fitted. {rule}")
    trials = np.zeros(len(table.cells))
    missing: dict[str, Array] = {}
    for part in parts:
        quantity = Quantity.read(part, table)
        counts = quantity.numbers("count", notes)
        quantity.refuse(counts, (counts < 0) | (counts != np.rint(counts)), f"A count is a whole number from 0. {rule}")
        trials, missing = trials + counts, missing | quantity.missing
    return parts[0], Role(name_of(Operation("+", parts)), trials, missing, in_formula=True)


def _with_limits(node: Node, table: Table, side: Side) -> Quantity:
    """The response, with the limit in place of a cell such as <0.1."""
    read = {name: (DataColumn(name), table.censored(name, side)[0].to_numpy(float)) for name in columns_in(node)}
    return Quantity.of(node, read, table)


def _require_rising(response: Quantity, name: str, is_limit: Array) -> None:
    """A limit bounds log(conc) on the side on which it bounds conc, but -log(conc) on the other."""
    observed = ~np.any(list(response.missing.values()), axis=0)
    if not observed.any():
        return
    values = {column: values[observed] for column, values in response.values.items()}
    expression, before = Expression.learn(response.node, response.columns, values)
    step = _NUDGE * np.maximum(np.abs(values[name]), _NUDGE)
    after = expression.evaluate(values | {name: values[name] + step})
    if isinstance(before, np.ndarray) and isinstance(after, np.ndarray) and (after <= before)[is_limit[observed]].any():
        raise InputError(
            f"{response.name} does not rise with {name}, so a limit of {name} is no limit of it on the same side. "
            f"Write a response that rises, such as {written(ColumnName(name))} or its log."
        )


def as_binary(response: Quantity, y: Array) -> str | None:
    """How to write a response that has just two values as 0 and 1. None if it has more, or is 0 and 1 already."""
    if not takes_two_values(y) or (np.nanmin(y), np.nanmax(y)) == (0, 1):
        return None
    code = labelled_event(response.labels)
    if code is None or code not in y:
        code = float(np.nanmax(y))
    return f"I({written(response.node)} == {repr(float(code)).removesuffix('.0')})"


def coding_cautions(response: Quantity, y: Array) -> list[str]:
    """What may be amiss with a response that has two values, and is neither censored nor a count."""
    if binary := as_binary(response, y):
        labelling = f" {response.labelling}." if response.labels else ""
        return [
            f"The response {response.name} takes only the values {np.nanmin(y):g} and {np.nanmax(y):g}.{labelling} If "
            f"they are codes for an event, write {binary} as the response, and use a logistic method."
        ]
    if takes_two_values(y) and is_yes(response.labels.get(0, "")) and 1 in response.labels:
        return [
            f"{response.labelling}, so the fit is about the chance of {response.labels[1]}. For the chance of "
            f"{response.labels[0]}, write I({written(response.node)} == 0) as the response."
        ]
    return []
