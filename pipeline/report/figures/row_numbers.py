"""Row numbers above the points of a panel."""

from dataclasses import dataclass
from itertools import combinations

from matplotlib.axes import Axes

from pipeline.core.sample import Array

LISTED = 4
"""A label names this many rows."""
CHARACTER_WIDTH, LINE_HEIGHT = 0.036, 0.125
"""As shares of the range of the points, in the smallest panel that has labels."""


@dataclass(frozen=True)
class _Label:
    numbers: tuple[int, ...]
    """The most important first."""
    across: float
    """From 0 at the leftmost point of the panel to 1 at the rightmost."""
    up: float
    """In units of the range of the points' heights."""

    @property
    def text(self) -> str:
        text = ", ".join(str(number) for number in sorted(self.numbers[:LISTED]))
        return text + ", …" if len(self.numbers) > LISTED else text

    @property
    def third(self) -> int:
        """A label starts at a point in the left third, is centred in the middle one, and ends at one in the right."""
        return min(max(int(3 * self.across), 0), 2)

    @property
    def ends(self) -> tuple[float, float]:
        width = CHARACTER_WIDTH * len(self.text)
        start = self.across - width * self.third / 2
        return start, start + width

    def touches(self, other: "_Label") -> bool:
        side_by_side = self.ends[1] < other.ends[0] or other.ends[1] < self.ends[0]
        return not side_by_side and abs(self.up - other.up) < LINE_HEIGHT

    def joined(self, other: "_Label", by_importance: list[int]) -> "_Label":
        numbers = tuple(sorted(self.numbers + other.numbers, key=by_importance.index))
        across = (len(self.numbers) * self.across + len(other.numbers) * other.across) / len(numbers)
        return _Label(numbers, across, max(self.up, other.up))


def number_rows(axes: Axes, numbers: list[int], x: Array, y: Array, span: tuple[float, float, float]) -> None:
    """Write row numbers above their points. Those that would overlap share one label.

    `numbers` has the most important row first. `span` is the lowest and the highest x in the panel, and the
    range of its y.
    """
    low, width, height = span[0], span[1] - span[0] or 1.0, span[2] or 1.0
    labels = [_Label((number,), (x[i] - low) / width, y[i] / height) for i, number in enumerate(numbers)]
    while touching := [(one, other) for one, other in combinations(labels, 2) if one.touches(other)]:
        one, other = min(touching, key=lambda pair: abs(pair[0].across - pair[1].across) + abs(pair[0].up - pair[1].up))
        labels = [one.joined(other, numbers), *(label for label in labels if label not in (one, other))]
    for label in labels:
        where, side = (low + label.across * width, label.up * height), ("left", "center", "right")[label.third]
        axes.annotate(label.text, where, (0, 4), textcoords="offset points", size=6.5, ha=side, in_layout=False)
