# Moment conditions: formulas, dynamic panels and functions.

moment_fit <- function(model, data = NULL, method = "gmm", ..., subset, weights, cluster, unit,
                       time, absorb, na.action = getOption("na.action", "na.omit"),
                       gmm_lags = NULL, jacobian = NULL) {
  call <- with_columns_named(match.call(), environment(), data)
  env <- parent.frame()
  on_behalf_of(call, {
    options <- read_options(method = method, ...)
    model <- read_model(model, call, env)
    if (is.function(model)) {
      functions <- list(moments = model, jacobian = jacobian)
      function_fit("moments", "momentlab_moments", functions, data, call, env, options)
    } else if (is.null(gmm_lags)) {
      linear_fit(read_design(model, data, call, env, na.action), options)
    } else {
      lags <- read_gmm_lags(gmm_lags)
      # A row that lacks a regressor still has lags to give.
      design <- read_design(model, data, call, env, stats::na.pass, more = lags$variables)
      design$exclude <- excludes(na.action)
      dynamic_fit(design, lags$limits, options)
    }
  })
}

# A formula or a function, without the arguments that belong to the other.
read_model <- function(model, call, env) {
  if (is.character(model)) model <- as_input_error(stats::as.formula(model, env))
  if (inherits(model, "Formula")) model <- stats::formula(model)
  if (!is.function(model) && !inherits(model, "formula")) {
    input_error("model must be a formula, or a function of (params, data).")
  }
  for_formulas <- c("subset", "absorb", "na.action", "gmm_lags")
  for (name in intersect(if (is.function(model)) for_formulas else "jacobian", names(call))) {
    input_error(name, " is not for a model that is a ", class(model)[1], ".")
  }
  model
}

linear_fit <- function(design, options) {
  built <- design_request(design)
  options$absorb <- built$absorb
  fit <- new_fit(c(built$request, list(model = "linear", options = options)), "momentlab_moments")
  places <- match(row_numbers(fit$residuals), design$rows[design$used])
  fit$fitted.values <- fit$fitted.values + rep_len(built$offset, length(design$used))[places]
  if (!is.null(built$absorb)) {
    built$predictor <- "Absorbed effects are not estimated. To predict, use factor() for each."
  }
  with_design(fit, design, built)
}

dynamic_fit <- function(design, limits, options) {
  if (!is.null(attr(design$parts$x, "offset"))) input_error("A dynamic panel takes no offset.")
  for (key in intersect(c("cluster", "weights", "absorb"), names(design$keys))) {
    input_error("A dynamic panel takes no ", key, ".")
  }
  as_column <- function(x) if (is.numeric(x)) as.double(x) else x
  variables <- lapply(design$frame[names(limits)], as_column)
  built <- design_request(design, variables = variables)
  options$gmm_lags <- limits
  request <- c(built$request, list(model = "dynamic", options = options))
  request$omitted$omitted <- !stats::complete.cases(design$frame[column_names(design$parts$x)])
  # The effects of periods are named as a factor's dummies are.
  for (name in names(design$keys$time)) {
    periods <- as.character(unique(design$keys$time[[name]]))
    request$renamed[sprintf("%s[%s]", name, periods)] <- as.list(paste0(name, periods))
  }
  built$predictor <- "A dynamic panel has no predictions: the units' effects are not estimated."
  with_design(new_fit(request, "momentlab_dynamic"), design, built)
}

# The `variables` whose lags are instruments, and the first and last lag of each in `limits`.
read_gmm_lags <- function(gmm_lags) {
  example <- "such as ~ lag(y, 2:99), or list(y = c(2, Inf))"
  if (inherits(gmm_lags, "formula")) {
    terms <- variables_of(as_input_error(stats::terms(gmm_lags)))
    if (!all(vapply(terms, function(x) is_call_to(x, "lag") && length(x) == 3L, NA))) {
      input_error("Each term of gmm_lags must be a variable with its lags, ", example, ".")
    }
    variables <- lapply(terms, `[[`, 2L)
    lags <- lapply(terms, function(x) as_input_error(eval(x[[3]], environment(gmm_lags))))
    consecutive <- vapply(lags, function(k) is.numeric(k) && all(diff(k) == 1), NA)
    if (!isTRUE(all(consecutive))) input_error("gmm_lags takes ranges of lags, ", example, ".")
  } else {
    pairs <- is.list(gmm_lags) && all(vapply(gmm_lags, is.numeric, NA)) && is_named(gmm_lags)
    is_range <- function(k) length(k) == 2L || (length(k) > 2L && isTRUE(all(diff(k) == 1)))
    if (!pairs || !all(vapply(gmm_lags, is_range, NA))) {
      input_error("gmm_lags must give each variable's first and last lag, ", example, ".")
    }
    parsed <- function(text) tryCatch(str2lang(text), error = function(error) as.name(text))
    variables <- lapply(names(gmm_lags), parsed)
    lags <- gmm_lags
  }
  limits <- lapply(lags, function(k) list(k[1], if (is.finite(k[length(k)])) k[length(k)]))
  names(limits) <- vapply(variables, column_name, "")
  if (!is_named(limits)) input_error("Give each variable once in gmm_lags.")
  list(variables = variables, limits = limits)
}

# A model whose moments are an R function. That gets the user's own data, and Python gets a copy,
# to see what kind of rows they are and which lack a value.
function_fit <- function(model, class, functions, data, call, env, options, auxiliary = NULL) {
  if (is.null(options[["start"]])) input_error("Give start, a value for each parameter.")
  table <- as_table(data)
  size <- count_rows(table)
  keys <- read_keys(key_expressions(call, table), table, env, size)
  request <- list(
    model = model, functions = functions, keys = keys, options = options, data = list(data = data)
  )
  request$data$auxiliary <- auxiliary
  fit <- new_fit(request, class)
  rows <- row_numbers(fit$residuals)
  own <- is.data.frame(data) && min(rows) > 0L && (length(rows) == size || max(rows) == size)
  fit$residuals <- labelled(fit$residuals, if (own) row.names(data)[rows])
  if (own) fit$row_names <- row.names(data)
  if (stats::is.ts(data) && max(rows) == size) fit$series <- series_of(stats::tsp(data), rows)
  fit
}
