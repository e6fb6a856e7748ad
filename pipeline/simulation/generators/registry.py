"""Finds a generator by the name that `model` gives it."""

from importlib import import_module

from pipeline.core.errors import InputError, unknown
from pipeline.core.own_code import is_own
from pipeline.simulation.generators.declaration import Model
from pipeline.simulation.generators.linear import LINEAR
from pipeline.simulation.generators.logistic import LOGISTIC
from pipeline.simulation.generators.own import own_model

MODELS = {model.name: model for model in (LINEAR, LOGISTIC)}
MIMIC = "mimic"
"""The generator of data like a user's own. An analysis asks for it; a study cannot name it."""


def find_model(name: str) -> Model:
    if is_own(name):
        return own_model(name)
    if name not in MODELS:
        raise InputError(unknown("model", name, MODELS))
    return MODELS[name]


def model_of_scenario(name: str) -> Model:
    if name == MIMIC:
        # Loaded by name, so that its source, estimators and all, is no part of other studies' digests.
        return import_module("pipeline.advice.mimic").MIMIC
    return find_model(name)
