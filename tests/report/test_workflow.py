import json
import re
import shutil
import subprocess

import pytest
import yaml

from support import snakemake
from towerwake.validation.scores import METRICS

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PROBE = """<script>addEventListener("load", () => console.log("PROBE" + JSON.stringify({
  broken: [...document.images].filter(image => !image.naturalWidth).length,
  images: document.images.length,
  requests: performance.getEntriesByType("resource").filter(r => !/^data:/.test(r.name)).length,
  overflow: document.documentElement.scrollWidth - innerWidth,
})))</script>"""


@pytest.fixture
def report(study, report_in):
    return report_in(study / "results")


def test_every_metric_stands_beside_the_scatter_in_the_file_and_on_the_page(report):
    case, text = report.metrics["cases"]["wake 1"], report.page.text
    assert list(case["fidelity"]) == list(case["held_out"]) == list(METRICS)
    for key, metric in METRICS.items():
        for found in case["fidelity"][key], case["held_out"][key]:
            assert metric.text(found["error"]) + metric.text(found["scatter"]) in text
    assert case["strouhal"] == pytest.approx({"record": 0.2, "model": 0.2}, rel=0.02)


def test_the_verdict_is_of_held_out_snapshots_and_says_so(report):
    verdict = report.page.text.partition("Verdict")[2].partition("Contents")[0]
    case, tke = report.metrics["cases"]["wake 1"], METRICS["tke"]
    assert "held-out CFD" in report.metrics["verdict"]
    assert report.metrics["verdict"] in verdict
    error, scatter = (tke.text(case["held_out"]["tke"][key]) for key in ("error", "scatter"))
    assert f"{error} ({scatter})" in verdict
    assert f"{100 * case['correlation']['extrapolated_share']:.0f} % of the variance" in verdict


def test_each_slice_of_the_synthetic_wake_has_the_global_street(report):
    mac = report.metrics["cases"]["wake 1"]["mac"]
    assert mac["pairs"] == [[1, 2]]
    assert min(min(row[:2]) for row in mac["rotated"]["mac"]) > 0.999


def test_the_verdict_comes_first_and_warns_of_what_the_study_overreaches(report):
    verdict = report.page.text.partition("Verdict")[2].partition("Contents")[0]
    for words in ("time step of 0.25 s", "span 4 diameters", "24 m/s", "wider than the data"):
        assert words in verdict
        assert any(words in warning for warning in report.metrics["warnings"])
    assert "transient" not in verdict
    assert "short record" not in verdict


def test_the_page_links_to_nothing_but_itself(report):
    page = report.page
    places = {f"#{attrs['id']}" for _, attrs in page.tags if "id" in attrs}
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert [link for link in links if not link.startswith("data:") and link not in places] == []
    assert len(page.all("a")) == len(page.all("section")) - 1
    assert any(image["src"].startswith("data:image/webp") for image in page.all("img"))
    assert not re.search(r"url\(|@import", page.text)


@pytest.mark.skipif(CHROMIUM is None, reason="chromium is absent")
def test_chromium_shows_every_picture_in_a_narrow_window_without_error_or_request(report, tmp_path):
    copy = tmp_path / "index.html"
    html = (report.folder / "index.html").read_text(encoding="utf-8")
    copy.write_text(html.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=500,900", "--dump-dom"]
    done = subprocess.run(
        [CHROMIUM, *options, f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    (message,) = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
    found = json.loads(re.search(r"PROBE(\{.*\})", message)[1])
    assert found.pop("overflow") <= 0
    assert found == {"broken": 0, "images": len(report.page.all("img")), "requests": 0}


def planned(study, tmp_path, **changes):
    """The rules that the report would run again, in a copy of the study with a changed config."""
    folder = shutil.copytree(study, tmp_path / "study", symlinks=True)
    config = yaml.safe_load((folder / "study.yaml").read_text())
    for section, values in changes.items():
        config[section] = config.get(section, {}) | values
    done = snakemake(folder, config, "results/report/index.html", "--dry-run")
    return set(re.findall(r"^ *(?:local)?rule (\w+):", done.stdout, re.MULTILINE))


def test_another_grid_count_and_speed_leave_the_validation_alone(study, tmp_path):
    changes = {"output": {"x": [20], "realisations": 9}, "wind": {"speeds": [11, 24]}}
    assert planned(study, tmp_path, **changes) == {"model", "report"}
