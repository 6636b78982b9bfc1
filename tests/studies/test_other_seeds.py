"""Judgements that change with the seed."""

import pandas as pd
import pytest

from momentlab.studies.reporting import claims, report
from momentlab.studies.reporting.findings.conclusions import across_seeds

COLUMNS = ["source", "claim", "setting", "share", "judgement", "seed_shift"]
RECORD = pd.DataFrame(
    [
        ["findings", "F", "s", share, "holds" if share > 0.5 else "fails", shift]
        for shift, share in enumerate([0.9, 0.4, 0.7])
    ]
    + [["p", "steady", "s", None, "holds", shift] for shift in range(3)]
    + [["p", "flips", "s", None, word, k] for k, word in enumerate(["holds", "fails", "holds"])],
    columns=COLUMNS,
)


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claims.OTHER_SEEDS.parent.mkdir()
    RECORD.to_csv(claims.OTHER_SEEDS, index=False)


@pytest.mark.parametrize(("paper", "second"), [("p", "holds (unsettled)"), ("other", "holds")])
def test_only_a_judgement_that_flips_is_unsettled(recorded, paper, second):
    cases = [claims.evidence(claim, "s", "case", -1.0, 0.1) for claim in ("steady", "flips")]
    body = claims.claims_table(paper, "", cases).grid().body
    assert [row[-1].text for row in body] == ["holds", second]


def test_the_summaries_set_the_first_run_apart():
    findings, varying = ([[e.text for e in r] for r in t.grid().body] for t in across_seeds(RECORD))
    assert findings == [["F", "s", "0.90", "0.40", "0.70", "fails in 1, holds in 1"]]
    assert varying == [["flips", "s", "holds", "fails in 1, holds in 1"]]


@pytest.mark.parametrize(
    ("change", "shown"), [({}, True), ({"judgement": "fails"}, False), ({"share": 0.8}, False)]
)
def test_the_report_shows_no_record_of_other_results(
    recorded, tmp_path, monkeypatch, change, shown
):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "findings_bias.csv").touch()
    first = RECORD[RECORD["seed_shift"] == 0]
    monkeypatch.setattr(report, "conclusions", lambda results: first.assign(**change))
    assert (report.current_record(tmp_path) is not None) == shown
