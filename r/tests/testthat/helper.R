# Fits whose doubts are not the subject of a test.
quietly <- function(body) suppressWarnings(body, classes = "momentlab_warning")

from_package <- function(name, package) {
  skip_if_not_installed(package)
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[name]]
}

# The output of R code in a process of its own.
in_new_r <- function(code, environment = character()) {
  script <- tempfile(fileext = ".R")
  writeLines(code, script)
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = .Platform$path.sep)))
  rscript <- file.path(R.home("bin"), "Rscript")
  suppressWarnings(
    system2(rscript, script, stdout = TRUE, stderr = TRUE, env = c(libraries, "R_TESTS=", environment))
  )
}

poisson_moments <- function(params, counts) {
  gap <- counts - params["lambda"]
  cbind(mean = gap, variance = gap^2 - params["lambda"])
}
