# A design as columns that Python fits as they are, and the results back on its rows.

# Returns the request's parts that a design gives, and in `predictor` what `predict` needs.
# `variables` are further columns for the table, whose names are returned too.
design_request <- function(design, binary = FALSE, variables = list()) {
  frame <- design$frame
  matrices <- as_input_error(lapply(design$parts, stats::model.matrix, frame))
  offset <- offset_of(design$parts$x, frame)
  y <- outcome_of(design, binary) - offset
  table <- new_table(length(design$rows), design$used)
  outcome <- table$add(names(frame)[1], y)
  sides <- vapply(matrices, function(matrix) {
    constant <- attr(matrix, "assign") == 0L
    names <- vapply(which(!constant), function(j) table$add(colnames(matrix)[j], matrix[, j]), "")
    paste(c(as.integer(any(constant)), sprintf("`%s`", names)), collapse = " + ")
  }, "")
  variables <- vapply(names(variables), function(name) table$add(name, variables[[name]]), "")

  keys <- design$keys
  # A row that lacks its weight is already omitted, and needs no notice of its own.
  if (!is.null(keys$weights)) keys$weights[-design$used, ] <- 1
  absorb <- vapply(names(keys$absorb), function(name) {
    table$add(name, keys$absorb[[name]][design$used])
  }, "")
  keys$absorb <- NULL
  columns <- table$columns()
  list(
    request = list(
      formula = enc2utf8(sprintf("`%s` ~ %s", outcome, paste(sides, collapse = " | "))),
      data = list(data = columns), keys = keys, rows = design$rows, renamed = table$renamed(),
      omitted = data.frame(omitted = !seq_along(design$rows) %in% design$used)
    ),
    absorb = if (length(absorb)) unname(absorb),
    variables = variables,
    offset = offset,
    predictor = list(
      terms = stats::delete.response(design$parts$x),
      xlevels = stats::.getXlevels(design$parts$x, frame),
      contrasts = attr(matrices$x, "contrasts"),
      keys = design$key_expressions[intersect(c("unit", "time"), names(design$key_expressions))],
      calendar = design$calendar
    )
  )
}

# Collects the columns of the rows in use, under names that Python's formulas can quote. A column
# that is there already is not added again.
new_table <- function(size, used) {
  columns <- list()
  renamed <- list(Intercept = "(Intercept)")
  add <- function(name, values) {
    values <- unname(values)
    key <- chartr("`\\", "'/", name)
    while (key == "Intercept" || (key %in% names(columns) && !identical(columns[[key]], values))) {
      key <- paste0(key, "_")
    }
    columns[[key]] <<- values
    if (key != name) renamed[[key]] <<- name
    key
  }
  places <- match(seq_len(size), used)
  list(
    add = add,
    columns = function() list2DF(lapply(columns, `[`, places)),
    renamed = function() renamed
  )
}

# Gives a formula's fit its residuals and fitted values under the rows' names, and what the
# methods for formulas need.
with_design <- function(fit, design, built) {
  places <- match(row_numbers(fit$residuals), design$rows)
  for (name in intersect(c("residuals", "fitted.values"), names(fit))) {
    fit[[name]] <- labelled(fit[[name]], design$labels[places])
  }
  if (length(omitted <- setdiff(seq_along(design$rows), places))) {
    names(omitted) <- design$labels[omitted]
    fit$na.action <- structure(omitted, class = if (design$exclude) "exclude" else "omit")
  }
  fit[c("formula", "model", "predictor")] <- list(design$formula, design$frame, built$predictor)
  fit$row_names[design$rows] <- design$labels
  fit$series <- series_of(design$series, design$rows[if (design$exclude) TRUE else places])
  fit
}

labelled <- function(values, labels) {
  if (is.data.frame(values)) {
    values <- as.matrix(values)
    rownames(values) <- labels
    return(values)
  }
  stats::setNames(values, labels)
}

# The time base and the first row, if these rows of a series follow one another.
series_of <- function(tsp, rows) {
  if (!is.null(tsp) && all(diff(rows) == 1L)) list(tsp = tsp, first = rows[1])
}

# The numbers of the rows that Python has returned values for.
row_numbers <- function(values) {
  as.integer(if (is.data.frame(values)) row.names(values) else names(values))
}
