# The columns that identify and weigh rows.

KEYS <- c("unit", "time", "cluster", "weights", "absorb")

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
  if (!is.data.frame(data) && !is.matrix(data)) {
    return(data)
  }
  table <- as.data.frame(data)
  # Model matrices would read the bits of bit64's integers as doubles.
  for (j in which(vapply(table, inherits, NA, "integer64"))) table[[j]] <- as.double(table[[j]])
  table
}

# Of a table, a vector, or the longest in a list of them.
count_rows <- function(data) {
  if (is.list(data) && !is.data.frame(data)) max(0L, vapply(data, NROW, 0L)) else NROW(data)
}

# The call, in which arguments that came through a wrapper's dots name their columns again.
with_columns_named <- function(call, frame, data) {
  for (name in intersect(c(KEYS, "subset"), names(call))) {
    if (is.name(call[[name]]) && grepl("^[.][.][0-9]+$", call[[name]])) {
      written <- eval(call("substitute", as.name(name)), frame)
      if (any(all.vars(written) %in% colnames(data))) call[[name]] <- written
    }
  }
  call
}

# The expressions of the keys in a call. A pdata.frame supplies its own unit and time.
key_expressions <- function(call, data) {
  keys <- as.list(call)[intersect(KEYS, names(call))]
  panel <- lapply(stats::setNames(nm = attr(data, "panel")), as.name)
  names(panel) <- c("unit", "time")[seq_along(panel)]
  c(keys, panel[setdiff(names(panel), names(keys))])
}

# Each key as a data frame of `size` rows, with a column for each of its ways.
read_keys <- function(expressions, data, env, size) {
  keys <- Map(function(expression, key) {
    # Nobody means the sum of two labels.
    joined <- any(vapply(c("+", ":", "*"), is_call_to, NA, x = expression))
    if (joined && key %in% c("cluster", "absorb")) expression <- call("~", expression)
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

# From `firm`, `"firm"`, `~ firm + state:year`, or the values themselves.
key_columns <- function(expression, data, env, size) {
  if (!is.list(data) && !is.environment(data)) data <- NULL
  value <- eval(expression, data, env)
  if (inherits(value, "formula")) {
    frame <- whole_frame(value, data)
    terms <- attr(attr(frame, "terms"), "factors")
    return(lapply(stats::setNames(nm = colnames(terms)), function(term) {
      parts <- frame[terms[, term] > 0]
      if (length(parts) == 1L) parts[[1]] else interaction(parts, drop = TRUE, sep = "\r")
    }))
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
