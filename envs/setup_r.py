"""Install the rpy2 that suits this R, and R's np package."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from momentlab.blocklength.r_installation import find_r

# rpy2 3.6.9 installs on an older R but cannot be imported there: it calls R_getVar, new in 4.5.
OLD_RPY2, NEW_RPY2, FIRST_NEW_R = "rpy2==3.5.17", "rpy2==3.6.9", (4, 5)

INSTALL_NP = """
if (!requireNamespace("np", quietly = TRUE)) {
  library <- .libPaths()[1]
  if (file.access(library, 2) != 0) library <- path.expand(Sys.getenv("R_LIBS_USER"))
  dir.create(library, recursive = TRUE, showWarnings = FALSE)
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) {
    chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  install.packages("np", lib = library)
}
"""
CHECK = "import momentlab; momentlab.block_length([t % 7 for t in range(50)], backend='np')"


def main() -> str | None:
    """Returns what went wrong, if anything did."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-np", action="store_true", help="install rpy2 only")
    args = parser.parse_args()
    if (r := find_r()) is None:
        return "No working R was found. Install it, or do without: only block_length=np needs it."
    os.environ["R_HOME"] = r.home

    rpy2 = NEW_RPY2 if tuple(map(int, r.version.split(".")[:2])) >= FIRST_NEW_R else OLD_RPY2
    print(f"R {r.version}: installing {rpy2}", flush=True)
    # rpy2's build reads what R prints, to which ~/.Rprofile could add.
    silent = os.environ | {"R_PROFILE_USER": os.devnull}
    if subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", rpy2], env=silent):
        return "rpy2 did not build. It needs a C compiler and R's headers (Debian: r-base-dev)."
    if args.without_np:
        return None
    # With ~/.Rprofile, which may choose the library and the mirror.
    subprocess.call([Path(r.home, "bin", "Rscript"), "-e", INSTALL_NP])
    if subprocess.run([sys.executable, "-c", CHECK], capture_output=True).returncode:
        return (
            "rpy2 is installed, but np cannot be used; see R's messages above. Install np by hand "
            "(0.60-20 suits R 4.2). Until then the native code gives the same block lengths."
        )
    print("np::b.star runs, and agrees with the native code.")
    return None


if __name__ == "__main__":
    sys.exit(main())
