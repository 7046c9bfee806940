"""The API page lists every exported name, and no name that is gone."""

import re
from pathlib import Path
from types import ModuleType

import pyrelstan as prs
from pyrelstan.models.registry import MODELS

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
CODE = " ".join(re.findall(r"`([^`\n]+)`", PAGE))


def exported(module):
    """Each public name's object, through the package's public modules."""
    for name in module.__all__:
        if not name.startswith("_"):
            found = getattr(module, name)
            yield name, found
            if isinstance(found, ModuleType):
                yield from exported(found)


def test_every_exported_name_is_listed():
    assert {name for name, _ in exported(prs)} - set(re.findall(r"\w+", CODE)) == set()


def test_every_listed_call_exists():
    classes = [found for _, found in exported(prs) if isinstance(found, type)]
    classes += [prs.Fit.model_class(model) for model in MODELS]
    classes += prs.Estimate.__subclasses__()
    classes.append(type(prs.decisions.series(0.9, 0.9)))
    known = {name for name, _ in exported(prs)} | {name for c in classes for name in dir(c)}
    assert set(re.findall(r"(\w+)\(", CODE)) - known == {"help"}
