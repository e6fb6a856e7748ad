"""Sets our figures for config/published.yaml beside the published ones: `make published` runs it on its results.

docs/published.csv holds the published figures, each with the row of our table that it corresponds to.
"""

import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

PUBLISHED = Path(__file__).with_suffix(".csv")


def compare(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The published figures of these studies, with `ours`, its `mcse`, and the difference that is `allowed`."""
    published = pd.read_csv(PUBLISHED, dtype={"level": str})
    rows = []
    for figure in published[published["study"].isin(tables)].to_dict("records"):
        table = tables[figure["study"]]
        row = table[
            (table[figure["factor"]].astype(str).str.removesuffix(".0") == figure["level"])
            & (table["method"] == figure["method"])
            & (table["term"] == figure["term"])
            & (table["measure"] == figure["measure"])
        ].iloc[0]
        ours, mcse = row["value"], row["mcse"]
        if figure["measure"] == "efficiency":  # the paper gives its inverse
            ours, mcse = 1 / ours, mcse / ours**2
        allowed = figure["tolerance"] * abs(figure["published"]) if figure["relative"] else figure["tolerance"]
        rows.append(figure | {"ours": ours, "mcse": mcse, "allowed": allowed})
    return pd.DataFrame(rows)


def as_markdown(comparison: pd.DataFrame) -> str:
    """A row per scenario and method, and a column per figure."""
    measures = list(dict.fromkeys(comparison["measure"]))
    names = ["MSE over that of ols" if measure == "efficiency" else f"`{measure}`" for measure in measures]
    lines = [f"| {' | '.join([comparison['factor'].iloc[0], 'method', *names])} |", "|" + "---|" * (2 + len(names))]
    for (level, method), rows in comparison.groupby(["level", "method"], sort=False):
        cells = dict.fromkeys(measures, "")
        for row in rows.itertuples():
            digits = {"bias": 4, "efficiency": 2}.get(row.measure, 3)
            cells[row.measure] = f"{row.ours:.{digits}f} ({row.published:.{digits}f})"
            if abs(row.ours - row.published) > row.allowed:
                cells[row.measure] += " ✗"
        lines.append(f"| {' | '.join([level, method, *cells.values()])} |")
    return "\n".join(lines)


def main(folder: Path) -> int:
    studies = pd.read_csv(PUBLISHED)["study"].unique()
    comparison = compare({name: pd.read_csv(folder / f"reports/tables/{name}.csv") for name in studies})
    for name, rows in comparison.groupby("study", sort=False):
        print(f"{name}: our figure, and the published one in brackets\n\n{as_markdown(rows)}\n")
    agrees = (comparison["ours"] - comparison["published"]).abs() <= comparison["allowed"]
    print(f"{agrees.sum()} of {len(agrees)} figures agree within their tolerance; ✗ marks any other.")
    return 0 if agrees.all() else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
