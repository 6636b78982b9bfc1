# Evaluating a formula as `lm` does.

is_call_to <- function(x, name) is.call(x) && identical(x[[1]], as.name(name))

# What a model frame calls a variable.
column_name <- function(variable) deparse1(variable, backtick = !is.name(variable))

# The model frame of every row, whatever it lacks.
whole_frame <- function(formula, data, ...) {
  as_input_error(stats::model.frame(formula, data, na.action = stats::na.pass, ...))
}

# The right side, or what stands before and after its bar.
sides_of <- function(formula) {
  right <- formula[[length(formula)]]
  while (is_call_to(right, "(")) right <- right[[2]]
  if (is_call_to(right, "|")) as.list(right)[-1] else list(formula[[length(formula)]])
}

# The formula of these parts, in which no dot is left.
joined_formula <- function(parts) {
  formula <- stats::formula(parts$x)
  if (!is.null(parts$z)) formula[[3]] <- call("|", formula[[3]], parts$z[[3]])
  formula
}

# In each part of `change`, a dot stands for that part of the formula.
updated_formula <- function(formula, change) {
  change <- stats::as.formula(change)
  sides <- sides_of(change)
  change[[length(change)]] <- sides[[1]]
  parts <- lapply(formula_parts(formula, NULL), stats::formula)
  if (length(sides) == 2L) parts$z <- stats::update(parts$z %||% parts$x, call("~", sides[[2]]))
  parts$x <- stats::update(parts$x, change)
  joined_formula(parts)
}

# The terms of the regressors `x` and of any instruments `z`. After the bar, a dot stands for the
# regressors, as in ivreg.
formula_parts <- function(formula, data) {
  if (length(formula) != 3L) input_error("The formula needs an outcome, as in y ~ x.")
  refuse_foreign_lags(formula)
  sides <- sides_of(formula)
  if (is_call_to(sides[[1]], "|") || is_call_to(formula[[2]], "~")) {
    input_error("Regressors stand before one bar, and all instruments after it: y ~ x + w | x + z.")
  }
  formula[[3]] <- sides[[1]]
  parts <- list(x = stats::terms(formula, data = if (is.list(data)) data))
  if (length(sides) == 2L) {
    parts$z <- stats::terms(stats::update(stats::formula(parts$x), call("~", sides[[2]])))
  }
  parts
}

variables_of <- function(terms) as.list(attr(terms, "variables"))[-1]

column_names <- function(terms) vapply(variables_of(terms), column_name, "")

# A design has the model `frame` of the rows in use, the `keys` and `rows` of all that `subset`
# chose, and the `parts` of the formula. `extra` has further columns that a row must not lack, and
# `more` the expressions of further variables.
read_design <- function(formula, data, call, env, na.action, extra = list(), more = list()) {
  series <- if (stats::is.ts(data)) stats::tsp(data)
  grouped <- inherits(data, "grouped_df")
  data <- as_table(data)
  parts <- as_input_error(formula_parts(formula, data))
  home <- environment(formula)
  first <- as_input_error(eval(as.name(all.vars(formula[[2]])[1]), data, home))
  size <- if (is.data.frame(data)) nrow(data) else NROW(first)
  if (!is.data.frame(data) && stats::is.ts(first)) series <- stats::tsp(first)
  expressions <- key_expressions(call, data)
  keys <- read_keys(expressions, data, env, size)
  if (!is.null(series) && is.null(keys$unit) && is.null(keys$time)) {
    keys$time <- data.frame(time = seq_len(size))
  }

  variables <- unique(c(unlist(lapply(unname(parts), variables_of)), more))
  right <- Reduce(function(sum, term) call("+", sum, term), variables[-1], 1)
  lagging <- with_lags(home, keys, size, grouped)
  whole <- stats::as.formula(call("~", variables[[1]], right), lagging)
  # As columns with these names, keys and auxiliary moments pass through subset and na.action.
  carried <- c(list(row = seq_len(size)), unlist(lapply(keys, as.list), FALSE), extra)
  names(carried) <- paste0("carried", seq_along(carried))
  subset <- as_input_error(eval(call$subset, data, env))
  frame_with <- function(na.action) {
    arguments <- list(subset = subset, na.action = na.action, drop.unused.levels = TRUE)
    as_input_error(do.call(stats::model.frame, c(list(whole, data), arguments, carried)))
  }
  if (is.logical(subset)) subset[is.na(subset)] <- FALSE
  frame <- frame_with(na.action)
  chosen <- if (is.null(attr(frame, "na.action"))) frame else frame_with(stats::na.pass)
  rows <- chosen[["(carried1)"]]
  if (anyNA(rows) || anyDuplicated(rows)) input_error("subset must choose rows, each once.")
  if (!nrow(frame)) {
    hint <- if ("lag" %in% all.names(formula)) " A dynamic panel's instruments go in gmm_lags."
    input_error("No row has all the variables of the model.", hint)
  }

  used <- match(frame[["(carried1)"]], rows)
  terms <- attr(frame, "terms")
  # poly() and scale() must treat new data as they did these.
  places <- match(column_names(parts$x), column_names(terms))
  attr(parts$x, "predvars") <- attr(terms, "predvars")[c(1L, places + 1L)]
  environment(attr(frame, "terms")) <- home
  frame[paste0("(", names(carried), ")")] <- NULL
  list(
    formula = joined_formula(parts), parts = parts, frame = frame, rows = rows, used = used,
    labels = row.names(chosen), keys = lapply(keys, function(key) key[rows, , drop = FALSE]),
    calendar = if (!is.null(keys$unit) && !is.null(keys$time)) keys[c("unit", "time")],
    key_expressions = expressions, series = series,
    exclude = excludes(na.action)
  )
}

excludes <- function(na.action) {
  identical(na.action, "na.exclude") || identical(na.action, stats::na.exclude)
}

# The outcome as numbers. As in glm, a factor of two levels is 1 at the second.
outcome_of <- function(design, binary = FALSE) {
  y <- design$frame[[1]]
  if (binary && is.factor(y) && nlevels(y) == 2L) y <- y == levels(y)[2]
  if (!(is.numeric(y) || is.logical(y)) || NCOL(y) != 1L) {
    input_error("The outcome ", names(design$frame)[1], " must be one numeric column.")
  }
  as.double(y)
}

# The sum of the offsets among the regressors, in a frame that may have more variables.
offset_of <- function(terms, frame) {
  Reduce(`+`, lapply(frame[column_names(terms)[attr(terms, "offset")]], as.double), 0)
}
