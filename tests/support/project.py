"""A private copy of the project, in which a test may run Snakemake and edit files."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tarfile

from support.experiments import ROOT

from momentlab.studies.archive.contents import source_files
from momentlab.studies.machinery.layout import lay_out

QUICK = "workflow/config/quick.yaml"


def lay_out_release(root, edited=(), version="0.1.0"):
    """What `momentlab reproduce` of a release laid out, less its locks. Some gain a line."""
    with tarfile.open(ROOT / "tests" / "workflow" / f"laid-out-{version}.tar.xz") as tar:
        tar.extractall(root, filter="data")
    for name in edited:
        with (root / name).open("a") as file:
            file.write("# Edited.\n")
    return root


class Project:
    def __init__(self, root):
        self.root = root
        source = root / "src" if (root / "src").is_dir() else ROOT / "src"
        self.environment = os.environ | {"PYTHONPATH": str(source)}

    @classmethod
    def lay_out(cls, root):
        """The workflow's files alone, as `momentlab reproduce` leaves them."""
        list(lay_out(root))
        return cls(root)

    @classmethod
    def copy(cls, root):
        for name in source_files(ROOT):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, root / name)
        # The compiled kernels too, which stay valid because copy2 keeps modification times.
        shutil.copytree(ROOT / "src", root / "src", dirs_exist_ok=True)
        return cls(root)

    def start(self, module, *arguments):
        return subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            cwd=self.root,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, module, *arguments, succeeds=True):
        process = self.start(module, *arguments)
        output = process.communicate(timeout=1200)[0]
        assert (process.returncode == 0) == succeeds, output[-4000:]
        return output

    def snakemake(self, *arguments, cores=2, succeeds=True):
        """Targets and options first; the quick config unless they name another."""
        config = [] if "--configfile" in arguments else ["--configfile", QUICK]
        return self.run("snakemake", *arguments, "--cores", str(cores), *config, succeeds=succeeds)

    def planned(self, *arguments):
        """The rules that would run."""
        return set(re.findall(r"^(?:local)?rule (\w+):", self.snakemake(*arguments, "-n"), re.M))

    @contextlib.contextmanager
    def editing(self, name, change=lambda content: content + b"\n"):
        """Change a file for a while. It keeps its date throughout, so only its content tells."""
        path = self.root / name
        content, status = path.read_bytes(), path.stat()

        def write(data):
            path.write_bytes(data)
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

        write(change(content))
        try:
            yield
        finally:
            write(content)

    def planned_after_editing(self, name, *arguments):
        with self.editing(name):
            return self.planned(*arguments)
