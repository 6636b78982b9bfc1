# The columns that identify and weigh rows, and the lags that follow them.

# A data frame from a tibble, a matrix, a `ts` or plm's pdata.frame. Lists are as they are.
as_table <- function(data) {
  if (inherits(data, "pdata.frame")) {
    plain <- function(x) {
      structure(x, index = NULL, names = NULL, class = setdiff(oldClass(x), "pseries"))
    }
    index <- unclass(attr(data, "index"))[1:2]
    columns <- lapply(unclass(data), plain)
    table <- list2DF(c(columns, index[setdiff(names(index), names(columns))]))
    return(structure(table, row.names = row.names(data), panel = names(index)))
  }
  if (is.data.frame(data) || is.matrix(data)) as.data.frame(data) else data
}

# Of a table, a vector, or the longest in a list of them.
count_rows <- function(data) {
  if (is.list(data) && !is.data.frame(data)) max(0L, vapply(data, NROW, 0L)) else NROW(data)
}

# The expressions of the keys in a call. A pdata.frame supplies its own unit and time.
key_expressions <- function(call, data) {
  keys <- as.list(call)[intersect(c("unit", "time", "cluster", "weights", "absorb"), names(call))]
  panel <- lapply(stats::setNames(nm = attr(data, "panel")), as.name)
  names(panel) <- c("unit", "time")[seq_along(panel)]
  c(keys, panel[setdiff(names(panel), names(keys))])
}

# Each key as a data frame of `size` rows, with a column for each of its ways.
read_keys <- function(expressions, data, env, size) {
  keys <- Map(function(expression, key) {
    columns <- as_input_error(key_columns(expression, data, env, size))
    if (!all(vapply(columns, is_plain_column, NA)) || any(lengths(columns) != size)) {
      input_error(key, " must name columns, or have a value for each of ", size, " rows.")
    }
    if (length(columns) > 1L && !key %in% c("cluster", "absorb")) {
      input_error(key, " must be one column.")
    }
    if (length(columns)) list2DF(columns)
  }, expressions, names(expressions))
  Filter(Negate(is.null), keys)
}

# From `firm`, `"firm"`, `~ firm + year`, or the values themselves.
key_columns <- function(expression, data, env, size) {
  if (!is.list(data) && !is.environment(data)) data <- NULL
  value <- eval(expression, data, env)
  if (inherits(value, "formula")) {
    return(as.list(whole_frame(value, data)))
  }
  if (is.character(value) && length(value) != size) {
    for (absent in setdiff(value, names(data))) input_error("There is no column ", absent, ".")
    return(as.list(data)[value])
  }
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  if (is.null(value) || is.list(value) || is.matrix(value)) {
    return(as.list(as.data.frame(value)))
  }
  stats::setNames(list(value), if (is.language(expression)) deparse1(expression) else "given")
}

# An environment in which a formula's lag(), lead() and diff() follow the units and times.
with_lags <- function(env, keys, size) {
  keys <- encode_each(keys[intersect(c("unit", "time", "cluster"), names(keys))])
  known <- list()
  shifted <- function(x, lag) {
    name <- as.character(lag)
    if (is.null(known[[name]])) {
      known[[name]] <<- ask_python("earlier", list(keys = keys, size = size, lag = lag))
    }
    if (is.matrix(x)) unclass(x)[known[[name]], , drop = FALSE] else unname(x[known[[name]]])
  }
  # Several lags are the columns of a matrix, as in plm.
  by_lag <- function(x, k, one) {
    if (!is.numeric(k) || !length(k) || anyNA(k) || any(k < 0 | k %% 1 != 0)) {
      input_error("A lag must be a whole number from 0: lag(x) is earlier, and lead(x) later.")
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
