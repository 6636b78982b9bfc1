# Printing a fit, and its tables.

print.momentlab_fit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x)
  cat("Coefficients:\n")
  print(format(x$coefficients, digits = digits), print.gap = 2L, quote = FALSE)
  print_notes(x, NULL)
  invisible(x)
}

summary.momentlab_fit <- function(object, ...) {
  refuse_further(...)
  letter <- if (all(is.infinite(object$df))) "z" else "t"
  coefficients <- as.matrix(object$table[c("estimate", "std_error", "tvalue", "pvalue")])
  colnames(coefficients) <- c("Estimate", "Std. Error", sprintf(c("%s value", "Pr(>|%s|)"), letter))
  shown <- c("title", "call", "facts", "notes", "warnings", "df")
  # A dynamic panel's first periods have no equation, but are not deleted.
  if (!inherits(object, "momentlab_dynamic")) shown <- c(shown, "na.action")
  summary <- c(
    unclass(object)[intersect(shown, names(object))],
    list(coefficients = coefficients, intervals = confint(object))
  )
  # Such as the unweighted estimates, or the bias that was subtracted.
  summary$more <- object$table[-(1:6)]
  structure(summary, class = "summary.momentlab_fit")
}

print.summary.momentlab_fit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x)
  cat(paste(format(paste0(names(x$facts), ":")), unlist(x$facts)), sep = "\n")
  if (nzchar(omitted <- stats::naprint(x[["na.action"]]))) cat("(", omitted, ")\n", sep = "")
  cat("\nCoefficients:\n")
  table <- cbind(x$coefficients, x$intervals)[, c(1:2, 5:6, 3:4), drop = FALSE]
  stats::printCoefmat(table, digits = digits, cs.ind = 1:4, tst.ind = 5L, ...)
  if (length(x$more)) {
    cat("\n")
    print(x$more, digits = digits)
  }
  print_notes(x, x$notes)
  invisible(x)
}

print_heading <- function(x) {
  cat("\n", x$title, "\n\nCall:\n", paste(deparse(x$call), collapse = "\n"), "\n\n", sep = "")
}

print_notes <- function(x, notes) {
  lines <- strwrap(c(unlist(notes), sprintf("Warning: %s", x$warnings)), exdent = 2L)
  writeLines(c(if (length(lines)) "", lines, ""))
}

tidy.momentlab_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  table <- x$table
  tidied <- data.frame(
    term = row.names(table), estimate = table$estimate, std.error = table$std_error,
    statistic = table$tvalue, p.value = table$pvalue
  )
  if (conf.int) tidied[c("conf.low", "conf.high")] <- as.data.frame(confint(x, level = conf.level))
  as_tibble(tidied)
}

glance.momentlab_fit <- function(x, ...) {
  row <- list(method = x$method, cov.type = x$cov_type)
  if (!is.null(test <- x[["test"]])) {
    parts <- test[c("statistic", "parameter", "p.value")]
    row[c("statistic", "df", "p.value")] <- lapply(parts, `[[`, 1L)
  }
  measures <- x[["fit_measures"]]
  row <- c(row, as.list(measures[intersect(c("cfi", "tli", "rmsea", "srmr"), names(measures))]))
  if (!is.null(x[["log_likelihood"]]) || "logl" %in% names(measures)) {
    row[c("logLik", "AIC", "BIC")] <- list(c(logLik(x)), stats::AIC(x), stats::BIC(x))
  }
  as_tibble(as.data.frame(c(row, list(converged = x$converged, nobs = x$nobs))))
}

as_tibble <- function(frame) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(frame) else frame
}
