# Installs the R package from this clone, and records the clone's .venv as a place to find Python.
# Run it as `make r-package`.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
package <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))

library <- .libPaths()[1]
if (file.access(library, 2L) != 0L) {
  library <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(library, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(library, .libPaths()))
}

absent <- function() {
  Filter(function(name) !nzchar(system.file(package = name)), c("generics", "reticulate"))
}
if (length(absent())) try(utils::install.packages(absent(), library))
if (length(absent())) {
  stop("Install these R packages first: ", paste(absent(), collapse = ", "), call. = FALSE)
}

status <- system2(file.path(R.home("bin"), "R"), c("CMD INSTALL -l", shQuote(c(library, package))))
if (status != 0L) quit(status = status)
writeLines(file.path(dirname(package), ".venv"), file.path(library, "momentlab", "environment"))
