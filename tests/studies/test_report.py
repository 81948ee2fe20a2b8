import re
import shutil
import subprocess

import pytest

from app.studies.report import Chart, Report, Table, as_csv, as_html

TEXT = "</script><b>&"
REPORT = Report(TEXT, [TEXT], Table(TEXT, ["=a", "b"], [["@x,y", -1.5]]), [Chart(TEXT, TEXT, "", {TEXT: ([1], [2])})])


def test_text_is_no_formula_in_csv_and_numbers_stay_numbers():
    assert as_csv(REPORT) == "'=a,b\r\n\"'@x,y\",-1.5\r\n"
    assert as_csv(Report("", [], Table("", ["-1+A1", "-0.005"], []))) == "'-1+A1,-0.005\r\n"


def test_text_is_no_markup_in_html():
    page = as_html(REPORT)
    assert TEXT not in page
    assert '<p class="answer">&lt;/script&gt;&lt;b&gt;&amp;</p>' in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="no Chromium")
def test_a_browser_draws_the_charts_from_the_one_file(tmp_path):
    (page := tmp_path / "report.html").write_bytes(as_html(REPORT).encode())
    options = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}"]
    drawn = subprocess.run(["chromium", *options, "--dump-dom", page.as_uri()], capture_output=True, timeout=120).stdout
    assert re.findall(rb'<text class="xtitle".*?>([^<>]*)</text>', drawn) == [b"&lt;/script&gt;&lt;b&gt;&amp;"]
