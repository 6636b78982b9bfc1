"""Several cores, the progress bar, and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from support.simulators import normal, normal_model

from momentlab import IndirectInference, InputError


def test_closures_give_the_same_numbers_in_other_processes(tmp_path):
    scale = 2.0

    def simulate(params, rng):
        (tmp_path / str(os.getpid())).touch()
        if params.sigma > 1.2:
            raise ValueError("too wide")
        return params.mu + scale * params.sigma * rng.standard_normal(100)

    data = np.random.default_rng(0).normal(1, 2, 100)
    model = IndirectInference(
        simulate, lambda y: [y.mean(), y.var(), abs(y).mean()], data, start={"mu": 0, "sigma": 0.1}
    )
    one, two = (model.fit(paths=4, draws=30, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert one.failed_calls > 0
    assert one.to_dict() == two.to_dict()
    assert len(list(tmp_path.iterdir())) > 1


def test_a_simulator_that_cannot_travel_is_explained():
    lock = threading.Lock()

    def simulate(params, rng):
        with lock:
            return normal(params, rng)

    with pytest.raises(InputError, match="cannot be sent to another process"):
        normal_model(simulate).fit(n_jobs=2)


def test_progress_is_shown_on_request_only(capsys):
    normal_model().fit(draws=30)
    assert capsys.readouterr().err == ""
    normal_model().fit(draws=30, progress=True)
    shown = capsys.readouterr().err
    assert "Standard errors" in shown
    assert "0/30" in shown


def test_an_interrupt_says_where_the_search_was():
    calls = iter(range(10**6))

    def simulate(params, rng):
        if next(calls) == 300:
            raise KeyboardInterrupt
        return normal(params, rng)

    with pytest.raises(KeyboardInterrupt, match=r"pass start=\{'mu': 0\.\d+, 'sigma': 1\.[789]"):
        normal_model(simulate).fit()


SLOW = """
import os, time, numpy as np, momentlab as ml

parent = os.getpid()

def simulate(params, rng):
    if os.getpid() != parent:
        print(os.getpid(), flush=True)
        time.sleep(600)
    return params[0] + rng.normal(size=10)

ml.IndirectInference(simulate, np.mean, np.ones(10), start=[0]).fit(n_jobs=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_ends_the_workers_with_one_traceback():
    with subprocess.Popen(
        [sys.executable, "-c", SLOW],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job starts with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() != process.stdout.readline()
            os.killpg(process.pid, signal.SIGINT)
            # The pipes close only when the workers have gone too.
            errors = process.communicate(timeout=120)[1]
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert errors.count("Traceback") == 1
    assert "Warning" not in errors
    assert errors.endswith("pass start={'theta1': 0.0}.\n")
