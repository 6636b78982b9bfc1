# Lags that follow the units and times.

# An environment in which a formula's lag(), lead() and diff() follow the units and times.
# `grouped` rows may be a panel. For new data, `calendar` has the keys of the fit.
with_lags <- function(env, keys, size, grouped = FALSE, calendar = NULL) {
  has_units <- !is.null(keys$unit)
  fitted <- if (!is.null(calendar)) list(keys = encode_each(calendar), size = nrow(calendar$unit))
  keys <- encode_each(keys[intersect(c("unit", "time", "cluster"), names(keys))])
  known <- list()
  shifted <- function(x, lag) {
    name <- as.character(lag)
    if (is.null(known[[name]])) {
      request <- list(keys = keys, size = size, lag = lag, fitted = fitted)
      known[[name]] <<- ask_python("earlier", request)
    }
    if (is.matrix(x)) unclass(x)[known[[name]], , drop = FALSE] else unname(x[known[[name]]])
  }
  # Several lags are the columns of a matrix, as in plm.
  by_lag <- function(x, k, one) {
    if (!is.numeric(k) || !length(k) || anyNA(k) || any(k < 0 | k %% 1 != 0)) {
      input_error("A lag must be a whole number from 0: lag(x) is earlier, and lead(x) later.")
    }
    if (!has_units && (grouped || inherits(x, "pseries"))) {
      input_error("The data are in groups. Give unit and time, so that lags stay within a unit.")
    }
    if (NROW(x) != size) input_error("Lags need a value for each of the ", size, " rows.")
    if (length(k) == 1L) {
      return(one(k))
    }
    if (!is.numeric(x) && !is.logical(x) || is.matrix(x)) {
      input_error("Several lags at once need one numeric variable.")
    }
    do.call(cbind, stats::setNames(lapply(k, one), k))
  }
  list2env(parent = env, list(
    lag = function(x, k = 1) by_lag(x, k, function(k) shifted(x, k)),
    lead = function(x, k = 1) by_lag(x, k, function(k) shifted(x, -k)),
    diff = function(x, lag = 1) by_lag(x, lag, function(k) shifted(x, 0) - shifted(x, k))
  ))
}

# Another package's lag knows nothing of the units, and that of stats moves no value at all.
refuse_foreign_lags <- function(expression) {
  called <- deparse1(expression[[1]])
  if (grepl("^shift$|::(lag|lead|diff|shift)$", called)) {
    input_error(
      "In a formula, write lag(), lead() or diff() for ", called, "(). They follow unit and time."
    )
  }
  lapply(Filter(is.call, as.list(expression)[-1]), refuse_foreign_lags)
}
