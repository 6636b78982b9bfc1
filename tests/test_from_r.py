"""The examples of docs/r.md run in R, through reticulate."""

import os
import re
import subprocess
import sys

from support.experiments import ROOT


def test_the_examples(r, tmp_path):
    if not r.live("requireNamespace('reticulate', quietly = TRUE)")[0]:
        r.missing("the R package reticulate is not installed")
    page = (ROOT / "docs" / "r.md").read_text(encoding="utf-8")
    script = tmp_path / "examples.R"
    script.write_text("\n".join(re.findall(r"^```r\n(.*?)^```$", page, re.M | re.S)), "utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    run = subprocess.run(["Rscript", script], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "climate=~complaints" in run.stdout
