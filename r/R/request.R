# A request is the plain R description of a model that `momentlab.bridge.models` fits. A fit keeps
# its request, from which `inspect_fit` makes it again.

# What other packages' arguments are here.
ELSEWHERE <- c(
  offset = "write offset() in the formula.",
  include_mean = "give mean = 0 to leave the mean out. By default it is estimated.",
  missing = "give fiml = TRUE to keep incomplete rows.",
  estimator = "give method, and cov_type for robust errors.",
  sample_nobs = "give nobs, with the covariance matrix as data."
)

# The arguments in `...`, under Python's names: group.equal is group_equal.
read_options <- function(...) {
  given <- gsub(".", "_", ...names(), fixed = TRUE)
  for (name in intersect(given, names(ELSEWHERE))) {
    input_error("For ", name, ", ", ELSEWHERE[[name]])
  }
  options <- as_input_error(list(...))
  if (length(options) && !all(nzchar(names(options) %||% ""))) {
    input_error("Give every further argument by its name.")
  }
  names(options) <- gsub(".", "_", names(options), fixed = TRUE)
  if (anyDuplicated(names(options))) {
    input_error(names(options)[anyDuplicated(names(options))], " is given twice.")
  }
  for (name in names(options)) {
    if (!is_plain_option(options[[name]])) {
      input_error(name, " must hold numbers, text or TRUE and FALSE.")
    }
  }
  if (!is.null(names(options$start)) && !is_named(options$start)) {
    input_error("In start, give each parameter a name of its own, or name none.")
  }
  # R has no single numbers, so a vector of one would pass for one.
  if (length(options[["start"]]) == 1L) options$start <- as.list(options$start)
  Filter(Negate(is.null), options)
}

is_plain_option <- function(x) {
  is.null(x) || is_plain_vector(x) || (is.list(x) && all(vapply(x, is_plain_option, NA)))
}

# A table's columns that Python can hold. No model names the others.
plain_columns <- function(x) {
  if (is.data.frame(x)) list2DF(Filter(is_plain_column, unclass(x)), nrow(x)) else x
}

encode_request <- function(request, callbacks) {
  rows <- request[["rows"]]
  table <- function(x) {
    if (!is.null(rows) && is.data.frame(x)) encode_frame(x, rows) else encode(x)
  }
  data <- request$data
  if (request$model != "indirect") data <- lapply(data, plain_columns)
  list(
    model = request$model,
    formula = request[["formula"]],
    structure = request[["structure"]],
    renamed = encode_each(request[["renamed"]], enc2utf8),
    data = encode_each(data, table),
    keys = encode_each(request[["keys"]], table),
    omitted = table(request[["omitted"]]),
    options = encode_each(request$options),
    functions = encode_each(callbacks$functions, identity)
  )
}

# Runs a task on a request. `more` has further parts, already encoded.
run_request <- function(task, request, more = list(), labels = NULL) {
  callbacks <- wrap_functions(request)
  encoded <- c(encode_request(request, callbacks), more)
  keeping_random_stream(ask_python(task, encoded, callbacks, labels))
}

# Fits a request. `...` is what only R knows about the fit.
new_fit <- function(request, class, ...) {
  report <- run_request("fit", request)
  table <- report$table
  fit <- list(
    coefficients = stats::setNames(table$estimate, row.names(table)),
    vcov = as.matrix(report$cov),
    residuals = square_as_matrix(report$residuals),
    fitted.values = square_as_matrix(report$fitted),
    estimates = table$estimate,
    request = request
  )
  rest <- report[setdiff(names(report), c("cov", "residuals", "fitted"))]
  fit <- Filter(Negate(is.null), c(fit, rest, list(...)))
  structure(fit, class = c(class, "momentlab_fit"))
}

inspect_fit <- function(fit, what = NULL, ...) {
  on_behalf_of(sys.call(), {
    if (!inherits(fit, "momentlab_fit")) input_error("fit must be a fit of momentlab.")
    if (!is.null(what) && !(is.character(what) && length(what) == 1L)) {
      input_error("what must be one name, such as \"first_stage\".")
    }
    arguments <- list(...)
    fits <- vapply(arguments, inherits, NA, "momentlab_fit")
    by_name <- nzchar(names(arguments) %||% character(length(arguments))) & !fits
    more <- list(
      what = if (!is.null(what)) gsub(".", "_", what, fixed = TRUE),
      positional = encode(unname(arguments[!by_name & !fits])),
      named = encode_each(do.call(read_options, arguments[by_name])),
      estimates = encode(fit$estimates)
    )
    for (other in arguments[fits]) {
      encoded <- encode_request(other$request, wrap_functions(other$request))
      more$other <- c(encoded, list(estimates = encode(other$estimates)))
    }
    value <- square_as_matrix(run_request("inspect", fit$request, more, fit[["row_names"]]))
    if (inherits(value, "htest")) {
      value[c("method", "data.name")] <- list(what, deparse1(substitute(fit)))
    }
    value
  })
}
