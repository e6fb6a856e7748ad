"""Fits every method of an analysis to the real data."""

from pathlib import Path
from typing import Any

from pipeline.advice.survey import family_of_methods, noticed
from pipeline.api.single import NoFit, fit_design
from pipeline.estimators.own_method import find_method
from pipeline.formulas.design import Design
from pipeline.report.real_data import describe_data, describe_fit
from pipeline.storage.files import write_json


def run(task: dict[str, Any], output: Path) -> None:
    design, fits, described = Design.from_json(task["data"]), [], []
    methods = [find_method(entry["name"]) for entry in task["methods"]]
    for entry, method in zip(task["methods"], methods, strict=True):
        try:
            fits.append(fit_design(design, method, entry["options"])[0])
            described.append({"label": entry["label"], **describe_fit(fits[-1], task["alpha"])})
        except NoFit as failure:
            described.append(
                {"label": entry["label"], "method": method.name, "status": failure.status, "notes": [str(failure)]}
            )
    family = task["family"] or family_of_methods(methods, design)
    about = {"family": family, "alpha": task["alpha"], "noticed": noticed(design, fits)}
    write_json(output, about | describe_data(design, family) | {"fits": described})
