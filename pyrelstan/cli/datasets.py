"""`pyrelstan datasets`: an example file for each kind of data."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyrelstan import datasets
from pyrelstan.base.atomic import write_atomically
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import aligned
from pyrelstan.datasets.bundled import bundled_frame
from pyrelstan.design.terms import Arrhenius
from pyrelstan.errors import DataError

_ANALYSIS = """\
# Run this with: pyrelstan fit bearing_cage.toml
model = "weibull"
file = "bearing_cage.csv"
p = 0.10
seed = 1

[columns]
time = "hours"
status = "status"
count = "count"

[priors]
t_p = "LogUniform(1000, 50000)"
beta = "Lognormal.between(1.5, 3)"

[questions]
life_quantile = 0.10
goal = 8000
cdf = [2000, 8000]
"""


def write_examples(folder: Path, *, force: bool) -> Status:
    """A file of the user's that has one of these names is replaced only with `force`."""
    tables = {
        "bearing_cage.csv": (bundled_frame("bearing_cage"), "field lives (Abernethy et al. 1983)"),
        "device_a.csv": (bundled_frame("device_a"), "accelerated test (Hooper & Amster 1990)"),
        "simulated_parts.csv": (_parts(), "lives of several parts, for --by (simulated)"),
        "passfail.csv": (_passfail(), "yearly pass/fail tests (scenario S3 of Abes et al. 2017)"),
        "simulated_bonds.csv": (_bonds(), "destructive degradation (simulated)"),
        "simulated_led.csv": (_leds(), "repeated readings of degradation (simulated)"),
        "growth.csv": (_growth(), "a reliability growth test (ReliaWiki)"),
    }
    files = {
        name: (table.to_csv(index=False, lineterminator="\n", float_format="%.10g"), about)
        for name, (table, about) in tables.items()
    }
    files["bearing_cage.toml"] = (_ANALYSIS, "a whole analysis, written down")
    for name, (text, _) in files.items():
        path = folder / name
        if not force and path.exists() and path.read_bytes() != text.encode():
            raise DataError(f"{path} exists. Name another folder, or replace it with --force.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, (text, _) in files.items():
        write_atomically(folder / name, text.encode())
    print(aligned([[str(folder / name), about] for name, (_, about) in files.items()]))
    print("\n`pyrelstan fit MODEL --help` ends with a command that fits one of these.")
    return Status.OK


def _passfail() -> pd.DataFrame:
    return datasets.passfail_scenario("S3").to_frame().rename(columns={"age": "years"})


def _growth() -> pd.DataFrame:
    return datasets.growth_example("mtbf_goal").to_frame().rename(columns={"time": "hours"})


def _leds() -> pd.DataFrame:
    data = datasets.simulated_led()
    names = {"unit": "led", data.time_name: "hours", data.response_name: "output"}
    return data.to_frame().drop(columns="status").rename(columns=names)


def _parts() -> pd.DataFrame:
    """Thirty units of each part, with Weibull lives, watched for 3,000 hours."""
    parts = {"bearing": (2.5, 3500), "pump": (1.4, 5000), "seal": (3.5, 2500)}
    shape, scale = np.repeat([*parts.values()], 30, axis=0).T
    lives = np.ceil(scale * np.random.default_rng(1).weibull(shape))
    return pd.DataFrame(
        {
            "part": np.repeat([*parts], 30),
            "hours": np.minimum(lives, 3000),
            "status": np.where(lives < 3000, "failed", "suspended"),
        }
    )


def _bonds() -> pd.DataFrame:
    """Log strength falls with the root of time, at a rate whose activation energy is 0.6 eV."""
    cells = [(temp, weeks) for temp in (50, 60, 70) for weeks in (0, 2, 4, 8, 16)]
    temp_c, weeks = np.repeat(cells, 4, axis=0).T
    x = Arrhenius("temp_c").transform
    slope = -0.1 * np.exp(0.6 * (x(50) - x(temp_c)))
    noise = np.random.default_rng(1).normal(0, 0.12, len(weeks))
    newtons = 90 * np.exp(slope * np.sqrt(weeks) + noise)
    return pd.DataFrame({"temp_c": temp_c, "weeks": weeks, "newtons": newtons.round(1)})
