import sys

from momentlab.core import compiled


def test_a_kernel_that_cannot_be_cached_runs_and_explains_the_pause_once(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(compiled._NOTICE, "said", False)
    # A function without a source file has no cache folder either.
    for source, expected in ("lambda x: 2 * x", 6), ("lambda x: x * x", 9):
        assert compiled.kernel(compiled.FLOAT)(eval(source))(3.0) == expected
    assert capsys.readouterr().err.count("compiling") == 1
