"""Reports in headless Chromium with no network, from data whose labels try to be code."""

import json
import os
import re
import shutil
from urllib.parse import unquote

import pandas as pd
import pytest

import epilatent
from epilatent.models.plans import load_config
from epilatent.reporting.index import write_index
from helpers import ROOT
from running import SURVEY, call

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")

LABELS = [
    "<script>document.title='ran'</script>",
    '"><img src=x onerror=alert(1)>',
    r"=$\frac$ {{x}}",
]
PROBE = """<script>addEventListener("load", () => {
  document.documentElement.innerText = "FOUND" + JSON.stringify({
    title: document.title,
    images: document.images.length,
    broken: [...document.images].filter(image => !image.naturalWidth).length,
    active: document.querySelectorAll("script, [onerror], iframe, object, embed").length - 1,
    fetched: performance.getEntriesByType("resource").map(entry => entry.name),
    outside: [...document.querySelectorAll("[src], link[href]")]
      .map(node => node.src || node.href).filter(address => !address.startsWith("data:")),
    overflow: document.documentElement.scrollWidth - innerWidth,
    width: innerWidth,
    hidden: !document.querySelector("nav")?.offsetHeight,
    unnamed: [...document.images].filter(image => !image.alt).length,
    lost: [...document.querySelectorAll("nav a")]
      .filter(link => !document.querySelector(link.hash)).length,
    contents: (scrollTo(0, 2000), document.querySelector("nav")?.getBoundingClientRect().top),
    text: encodeURIComponent(document.body.textContent),
  }) + "END";
});</script>"""


def browse(scratch, *options):
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={scratch / 'profile'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    return call([BROWSER, *flags, *options, (scratch / "page.html").as_uri()], scratch)


def opened(page, scratch):
    """What the browser finds. The page's own ban on scripts is lifted, so that it hides nothing."""
    html, bans = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", page.read_text())
    assert bans == 1
    (scratch / "page.html").write_text(html + PROBE)
    output = browse(scratch, "--dump-dom", "--window-size=390,800")
    found = json.loads(re.search(r"FOUND(\{.*\})END", output)[1])
    assert (found["broken"], found["active"], found["fetched"], found["outside"]) == (0, 0, [], [])
    assert found["overflow"] <= 0 and found["width"] <= 500  # Chromium's narrowest window
    assert (found["unnamed"], found["lost"]) == (0, 0)
    return found | {"text": unquote(found["text"])}


def test_labels_stay_text(tmp_path):
    frame = pd.read_csv(ROOT / "resources/zika.csv").assign(site=LABELS)
    grid = {"priors.specificity": {"values": {LABELS[0]: 0.95, LABELS[2]: 0.99}}}
    epilatent.fit(SURVEY | {"grid": grid}, frame, folder=tmp_path / "odd", report=True)
    write_index(tmp_path, ["odd"])
    for page, title in [("odd/report.html", "odd"), ("index.html", "Results")]:
        found = opened(tmp_path / page, tmp_path)
        assert found["title"] == title
        assert all(label in found["text"] for label in LABELS)
    assert "\n=" not in (tmp_path / "odd/summary.csv").read_text()
    # Under the rules for print the contents are hidden, and Chromium can paginate the page.
    page = tmp_path / "odd/report.html"
    browse(tmp_path, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert (tmp_path / "page.pdf").stat().st_size > 10_000
    page.write_text(page.read_text().replace("@media print", "@media screen"))
    assert opened(page, tmp_path)["hidden"]


LONG = [
    pytest.param(name, marks=pytest.mark.validation)
    for name in ("zika", "zika_grid", "household_risk", "custom_stan")
]


@pytest.mark.parametrize(
    "name",
    [
        "strongyloides",
        "household_transmission",
        "herd_freedom",
        "survey",
        "tecumseh",
        "custom_jags",
        *LONG,
    ],
)
def test_each_examples_report_opens_whole(name, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    analysis = load_config(ROOT / "config/config.yaml").plans[name].written
    results = epilatent.fit(analysis, folder=tmp_path / name, report=True)
    assert results.converged
    found = opened(tmp_path / name / "report.html", tmp_path)
    assert (
        found["images"]
        == len(list(results.folder.glob("figures/*.png")))
        >= (3 if "custom" in name else 4)
    )
    assert ("The data are simulated" in found["text"]) == analysis.get("simulated", False)
    assert not re.search(r"\bnan\b|[\ufdd0-\ufdd2]", found["text"])
    assert found["contents"] == 0 and not found["hidden"]
    said = [text for answer in results.findings["answers"] for text in answer.values()]
    words = " ".join([*said, *results.findings["methods"]])
    words = re.sub(r"\w+\.(jags|stan)\b", "", words)  # the name of the user's program
    assert not re.search(r"\w\[|\b(options|priors|read|columns)\.\w|[a-z]_[a-z]", words)
    for table in results.findings["captions"].keys() & results.tables.keys():
        assert f"tables/{table}.csv" in found["text"]
