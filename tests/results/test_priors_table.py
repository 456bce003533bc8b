"""The report's table of priors."""

import epilatent
from helpers import ROOT


def test_a_prior_that_all_sites_share_is_put_in_words_for_each(tmp_path):
    analysis = {"model": "serosurvey", "data": str(ROOT / "resources/zika.csv")}
    analysis["priors"] = {"sensitivity": 0.95, "specificity": 0.96}
    epilatent.fit(analysis, folder=tmp_path / "out", report=True)
    page = (tmp_path / "out/report.html").read_text()
    assert ">Sensitivity in Yap<" in page
    assert ">sensitivity[Yap]<" not in page
