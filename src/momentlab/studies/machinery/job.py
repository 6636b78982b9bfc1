"""The entry point of every workflow job, which runs as ``python -m MODULE KIND FUNCTION ...``.

It imports only the function that it runs, stores what that returns, keeps the log, and
records time and memory beside it. Given its rule's files, it leaves a receipt too.
"""

import argparse
import contextlib
import gc
import importlib
import itertools
import json
import logging
import os
import re
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from momentlab.core.errors import MomentlabError
from momentlab.studies.machinery.files import write_json, write_text
from momentlab.studies.machinery.receipts import receipt_path, recording

log = logging.getLogger("momentlab")
_PROCESSES = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
# Named and not imported, since a job that simulates must not depend on how tables are written.
_WRITERS = {
    "tables": "reporting.table_formats:write_table",
    "figures": "reporting.figure:write_figure",
}


def _load(function: str) -> Callable[..., Any]:
    module, name = function.split(":")
    return getattr(importlib.import_module(f"momentlab.studies.{module}"), name)


def _chunk(args: argparse.Namespace) -> Any:
    from momentlab.studies.machinery.experiment import Chunk, Experiment

    return Chunk(Experiment(args.results, args.experiment), args.chunk)


def _catalogue(args: argparse.Namespace, entries: list[dict[str, Any]]) -> None:
    """List what a rule made, for the report and the archive's map, and caption it."""
    for entry in entries:
        # Snakemake's own report reads captions as reStructuredText templates.
        caption = re.sub(r"([*_|`{\\])", r"\\\1", entry["caption"])
        write_text(args.results / "catalogue" / f"{entry['name']}.rst", caption + "\n")
    origin = {"rule": args.rule, "function": args.function}
    write_json(args.results / "catalogue" / f"{args.rule}.json", [e | origin for e in entries])


def _run(args: argparse.Namespace) -> None:
    function = _load(args.function)
    if args.kind == "data":
        chunk = _chunk(args)
        chunk.write_data(function(chunk, **args.options))
    elif args.kind in ("block_lengths", "estimates"):
        chunk = _chunk(args)
        chunk.write_cells(args.kind, function(chunk, **args.options))
    elif args.kind in _WRITERS:
        write, exhibits = _load(_WRITERS[args.kind]), function(args.results, **args.options)
        _catalogue(args, [write(exhibit, args.results / args.kind) for exhibit in exhibits])
    else:
        function(args.results, **args.options)


def peak_megabytes() -> int:
    """The most memory that this process, or any child of it, has held."""
    own, child = (resource.getrusage(who).ru_maxrss for who in _PROCESSES)
    if sys.platform != "linux":
        return round(max(own, child) / 2**20)
    # Linux's getrusage would report the peak of the parent, from before this process began.
    # It has to do where there is nothing better, as in some containers.
    with contextlib.suppress(OSError, IndexError, ValueError):
        own = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return round(max(own, child) / 2**10)


def _record_usage(args: argparse.Namespace, seconds: float) -> None:
    used = [resource.getrusage(who) for who in _PROCESSES]
    usage = {
        "rule": args.rule,
        "experiment": args.experiment,
        "chunk": args.chunk,
        "finished": round(time.time(), 2),
        "seconds": round(seconds, 2),
        "cpu_seconds": round(sum(u.ru_utime + u.ru_stime for u in used), 2),
        "peak_mb": peak_megabytes(),
    }
    log.info("Finished in %s s, with at most %s MB.", usage["seconds"], usage["peak_mb"])
    write_json(args.log.with_suffix(".json"), usage)


def main() -> None:
    """Run one job."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kind", choices=["data", "block_lengths", "estimates", "tables", "figures", "other"]
    )
    parser.add_argument("function", help="module:function, under momentlab.studies")
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--log", type=Path, required=True, help="RESULTS/logs/RULE[/...].log")
    parser.add_argument("--experiment")
    parser.add_argument("--chunk")
    parser.add_argument("--options", type=json.loads, default={}, help="JSON keyword arguments")
    parser.add_argument("--context", help="whatever else the result depends on, for the receipt")
    parser.add_argument("--inputs", nargs="*", default=[], help="the rule's files, after --log")
    parser.add_argument("--outputs", nargs="*", default=[])
    args = parser.parse_args()
    arguments = list(itertools.takewhile(lambda word: word != "--log", sys.argv[1:]))
    args.rule = args.log.relative_to(args.results / "logs").parts[0].removesuffix(".log")

    # Kernels that switched part-way would make the last digits depend on the chunks.
    # Plain Python throughout is slower than loading them, even for the quick config.
    os.environ["MOMENTLAB_COMPILE"] = "always"
    started = time.perf_counter()
    # Imports and figures make many small objects that live on; looking for cycles is a waste.
    gc.set_threshold(100_000)
    logging.basicConfig(filename=args.log, filemode="w", format="%(levelname)s %(message)s")
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
    # What a study has to say, such as which backend it used, also goes to the terminal.
    logging.getLogger("momentlab.studies").addHandler(logging.StreamHandler())
    try:
        with recording(receipt_path(args.results, args.log), arguments, args.inputs, args.outputs):
            _run(args)
    except MomentlabError as error:
        log.error("%s", error)
        sys.exit(f"{args.rule}: {error}")
    except Exception as error:
        log.exception("The job failed.")
        sys.exit(f"{args.rule}: {type(error).__name__}; the traceback is in {args.log}")
    try:
        _record_usage(args, time.perf_counter() - started)
    except Exception as error:  # the work is done, and no fault of bookkeeping may undo it
        log.warning("Time and memory were not recorded: %r", error)


if __name__ == "__main__":
    main()
    # Python would otherwise look through every object for cycles as it ends.
    gc.freeze()
