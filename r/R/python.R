# Finding a Python that has momentlab, and calling it.

# The version of the requests, which `momentlab.bridge.PROTOCOLS` must hold.
PROTOCOL <- 1L

session <- new.env()

momentlab_python <- function() {
  connect()
  session$python
}

# The environments to try, in order. One that the user has chosen is the only one.
candidate_pythons <- function() {
  if (reticulate::py_available(initialize = FALSE)) {
    return(reticulate::py_config()$python)
  }
  if (nzchar(chosen <- Sys.getenv("RETICULATE_PYTHON"))) {
    return(chosen)
  }
  folders <- normalizePath(".")
  while (dirname(folders[1]) != folders[1]) folders <- c(dirname(folders[1]), folders)
  # Written by tools/install.R.
  recorded <- system.file("environment", package = "momentlab")
  environments <- c(
    Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")),
    file.path(rev(folders), ".venv"),
    if (nzchar(recorded)) readLines(recorded, encoding = "UTF-8")
  )
  places <- c("bin/python", "Scripts/python.exe", "python.exe")
  inside <- outer(places, environments[nzchar(environments)], function(x, y) file.path(y, x))
  found <- c(inside, Sys.which(c("python3", "python")))
  unique(unname(found[file.exists(found)]))
}

# Asked in a process of its own, since an R session can load only one Python.
has_momentlab <- function(python) {
  code <- "import importlib.util, sys; sys.exit(not importlib.util.find_spec('momentlab').origin)"
  arguments <- c("-c", shQuote(code))
  suppressWarnings(system2(python, arguments, stdout = FALSE, stderr = FALSE)) == 0
}

connect <- function() {
  if (!is.null(session$bridge)) {
    return(session$bridge)
  }
  candidates <- candidate_pythons()
  loaded <- reticulate::py_available(initialize = FALSE)
  usable <- if (loaded) function(python) reticulate::py_module_available("momentlab")
  python <- Find(usable %||% has_momentlab, candidates)
  if (is.null(python)) {
    tried <- if (length(candidates)) paste(candidates, collapse = ", ") else "none was found"
    python_error("No Python with momentlab was found (tried: ", tried, ").")
  }
  version <- tryCatch(
    {
      if (!loaded) reticulate::use_python(python, required = TRUE)
      reticulate::import("momentlab")$`__version__`
    },
    error = function(error) {
      python_error(python, " could not be loaded: ", first_line(conditionMessage(error)))
    }
  )
  session$bridge <- suitable_bridge(python, version)
  session$python <- list(path = python, version = version)
  session$bridge
}

suitable_bridge <- function(python, version) {
  own <- format(utils::packageVersion("momentlab"))
  bridge <- tryCatch(reticulate::import("momentlab.bridge"), error = function(error) {
    reason <- conditionMessage(error)
    if (!grepl("No module named 'momentlab.bridge'", reason, fixed = TRUE)) {
      python_error("momentlab could not be loaded in ", python, ": ", first_line(reason))
    }
  })
  if (is.null(bridge) || !PROTOCOL %in% unlist(bridge$PROTOCOLS)) {
    python_error(
      "The R package momentlab ", own, " does not suit momentlab ", version, " in ", python,
      ". Install both from one release."
    )
  }
  bridge
}

python_error <- function(...) {
  advice <- paste(
    "Run `make r-package` in a clone of momentlab, or install momentlab with pip and name that",
    "Python in the environment variable RETICULATE_PYTHON. Then restart R."
  )
  stop(condition(paste(paste0(...), advice), c("momentlab_python_error", "momentlab_error")))
}

first_line <- function(text) sub("\n.*", "", trimws(text))

# The value of a task of `momentlab.bridge`, whose warnings and error become R's.
ask_python <- function(task, request, callbacks = NULL, labels = NULL) {
  reply <- connect()$call(task, request)
  if (!is.null(callbacks)) {
    for (notice in callbacks$warnings) warning(notice)
  }
  for (notice in reply$warnings) warning(from_python(notice, "warning"))
  if (!is.null(reply$error)) {
    error <- from_python(reply$error, "error")
    stop(if (inherits(error, "momentlab_function_error")) callbacks$error else error)
  }
  decode(reply$value, labels)
}
