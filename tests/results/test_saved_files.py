"""Files that an earlier version saved must open, and give the answers that they gave then."""

import shutil
from pathlib import Path

import pytest

import pyrelstan as prs
from scripts import saved_fits
from tests.support.examples import MODELS

VERSION_1 = Path(__file__).parent / "saved" / "v1"


@pytest.mark.parametrize("model", sorted(path.stem for path in VERSION_1.glob("*.nc")))
def test_a_version_1_file_opens_here_and_in_arviz(model):
    saved_fits.check(VERSION_1, model)


def test_the_files_are_never_written_over(tmp_path):
    kept = Path(shutil.copy(VERSION_1 / "radar.nc", tmp_path))
    with pytest.raises(SystemExit, match=r"already has radar\.nc"):
        saved_fits.write(tmp_path)
    assert list(tmp_path.iterdir()) == [kept]
    assert kept.read_bytes() == (VERSION_1 / "radar.nc").read_bytes()


def test_every_model_and_every_class_of_version_1_has_a_file():
    fits = [prs.load(path) for path in VERSION_1.glob("*.nc")]
    assert {fit.model for fit in fits} >= set(MODELS)
    held = [x for fit in fits for x in (*fit.priors.values(), *fit.settings.get("stresses", ()))]
    rare = {"Gamma", "Flat", "Fixed", "Eyring", "Power", "Humidity", "Exponential"}
    assert {type(each).__name__ for each in held} >= rare
