import dataclasses
import html
import json
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import pytest

import pyrelstan as prs
from tests.support.examples import MODELS, example_fit, fit_example

MARKUP = "<b>$\\x$</b><img src=x>{{7*7}}"

# Opens the report in a frame, and writes down what the browser made of it.
PROBE = """<iframe src="report.html" width="375" onload="
  const page = this.contentDocument;
  document.body.textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    bold: page.querySelectorAll('b').length,
    images: [...page.images].map(image => image.naturalWidth),
    fetched: this.contentWindow.performance.getEntriesByType('resource').map(r => r.name),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe>"""


def text_of(path):
    without_tags = re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8"))
    return " ".join(html.unescape(without_tags).split())


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    """A report in which every name that a user can choose is markup."""
    frame = prs.datasets.device_a().to_frame().rename(columns={"temp_c": MARKUP})
    data = prs.LifeData.read(
        frame.assign(note=MARKUP), lower="lower", upper="upper", count="count", time_unit=MARKUP
    )
    fit = prs.fit_alt(data, stresses=[prs.Arrhenius(MARKUP)], seed=1, draws=1000)
    answers = {MARKUP: fit.reliability([1e3, 1e4], at={MARKUP: 40})}
    path = tmp_path_factory.mktemp("report") / "report.html"
    return fit.report(path, title=MARKUP, answers=answers)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_whole_report(model, tmp_path):
    fit = example_fit(model)
    figures = plt.get_fignums()
    path = fit.report(tmp_path / "report.html")
    text, source = text_of(path), path.read_text(encoding="utf-8")
    for part in (fit.headline(), fit.data.describe(), repr(fit.diagnostics), *fit.notes):
        assert " ".join(part.split()) in text
    assert f"Engine {fit.engine} {fit.engine_version} Seed 1 " in text
    for name, parameter in fit.parameters.items():
        source_of_prior = "default" if parameter.is_default else "chosen"
        row = f"{re.escape(f'{name} {parameter.prior!r}')} (\\S+ to \\S+|[a-z ]+) {source_of_prior}"
        assert re.search(row, text)
    assert source.count("<img") >= 3
    assert "left out here" not in text
    assert "Do not rely" not in text
    assert set(re.findall(r'(?:src|href)="(\w+)', source)) == {"data"}
    assert plt.get_fignums() == figures


def test_reports_written_in_threads_have_the_same_plots(tmp_path):
    def images(k):
        page = fits[k % 2].report(tmp_path / f"{k}.html").read_text(encoding="utf-8")
        return [hash(image) for image in re.findall(r'src="(data:[^"]*)', page)]

    fits = [example_fit("weibull"), example_fit("life")]
    in_series = [images(0), images(1)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(images, range(3))) == [*in_series, in_series[0]]


def test_a_doubtful_fit_says_so_before_its_answer(tmp_path):
    with pytest.warns(prs.ConvergenceWarning):
        fit = fit_example("weibull", draws=20)
    fit = dataclasses.replace(fit, prior_only=True)
    text = text_of(fit.report(tmp_path / "report.html"))
    assert text.index("Do not rely") < text.index("data were ignored") < text.index(fit.headline())


def test_answers_are_tabulated_at_the_level_asked(tmp_path):
    fit = example_fit("weibull")
    life = fit.life_quantile(0.5)
    text = text_of(fit.report(tmp_path / "report.html", answers=[life], level=0.8))
    lower, upper = life.interval(0.8)
    assert f"80% interval B50 life (hours) {life.median:,.0f} {lower:,.0f} to {upper:,.0f}" in text
    assert "On goal 0.25" in text_of(fit.report(tmp_path / "goal.html", answers={"On goal": 0.25}))
    with pytest.raises(prs.DataError, match="must be Estimates"):
        fit.report(tmp_path / "report.html", answers=[0.5])


def test_users_text_is_escaped(marked_up):
    assert "<b>" not in marked_up.read_text(encoding="utf-8")
    assert f"{MARKUP}, {MARKUP} = 1000" in text_of(marked_up)


def test_in_a_browser(marked_up):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    probe = marked_up.with_name("probe.html")
    probe.write_text(PROBE)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",  # lets the probe look into its frame
        f"--user-data-dir={probe.with_name('profile')}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it
    command = [chromium, *flags, "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom.stdout, re.DOTALL)[1]))
    assert seen["title"] == MARKUP
    assert seen["text"].count(MARKUP) > 5
    assert seen["bold"] == 0
    assert len(seen["images"]) == marked_up.read_text(encoding="utf-8").count("<figure>")
    assert min(seen["images"]) > 500
    assert seen["fetched"] == []
    assert seen["overflow"] == 0  # on a phone, nothing sticks out sideways
