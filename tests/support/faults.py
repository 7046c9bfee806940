"""Small made-up files on which a careless default or a missing check gives a wrong answer."""

from pathlib import Path

import pyrelstan as prs

FOLDER = Path(__file__).parent.parent / "faults"


def lives(name, time="hours"):
    return prs.LifeData.read(FOLDER / f"{name}.csv", time=time, status="status", count="count")


def wear_out_trials():
    path = FOLDER / "wear_out_trials.csv"
    return prs.PassFailData.read(path, age="age", tested="tested", failed="failed")
