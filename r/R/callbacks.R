# A user's functions, wrapped for `momentlab.bridge.functions`.

# Their errors mean that a matrix is singular, so that the model does not exist at some parameters.
FACTORISATIONS <- c("solve.default", "chol.default", "chol2inv", "qr.solve")

# Returns an environment with the wrapped `functions`, the `warnings` that they have raised and
# their latest `error`.
wrap_functions <- function(request) {
  state <- new.env()
  given <- Filter(Negate(is.null), request$functions)
  parameters <- parameter_names(request$options$start, request$model)
  state$functions <- Map(function(user, role) {
    if (!is.function(user)) input_error(role, " must be a function, not ", class(user)[1], ".")
    body <- function_body(role, user, request, state)
    function(message) {
      params <- message$params
      if (!is.null(params)) params <- stats::setNames(from_bytes(params), parameters)
      guarded(body(params, message), role, params, state)
    }
  }, given, names(given))
  state
}

parameter_names <- function(start, model) {
  names(start) %||% paste0(if (model == "auxiliary") "beta" else "theta", seq_along(start))
}

# What is done with a function of each role.
function_body <- function(role, user, request, state) {
  data <- request$data$data
  switch(role,
    moments = function(params, message) check_rows(as_numbers(user(params, data)), request$keys),
    jacobian = function(params, message) unname(as_numbers(user(params, data))),
    model = function(params, message) as_numbers(user(params)),
    simulate = function(params, message) {
      set.seed(message$seed)
      state$sample <- user(params)
    },
    statistic = function(params, message) {
      sample <- if (is.null(message$sample)) state$sample else restore(decode(message$sample), data)
      value <- user(sample)
      c(if (is.list(value)) unlist(value) else unclass(value))
    }
  )
}

as_numbers <- function(x) if (is.data.frame(x) || isS4(x)) as.matrix(x) else x

check_rows <- function(moments, keys) {
  for (key in names(keys)) {
    if (NROW(moments) != nrow(keys[[key]])) {
      stop("it returned ", NROW(moments), " rows, but ", key, " has ", nrow(keys[[key]]), ".")
    }
  }
  moments
}

# No condition may jump across Python's frames, so each is caught and sent as data.
guarded <- function(body, role, params, state) {
  keep <- function(notice) {
    # A search visits parameters where the model is not defined, which NaN marks.
    text <- conditionMessage(notice)
    if (text != gettext("NaNs produced", domain = "R")) state$warnings[[text]] <- notice
    tryInvokeRestart("muffleWarning")
  }
  failed <- function(error) {
    values <- paste(names(params), "=", signif(params %||% 0, 6), collapse = ", ")
    where <- if (length(params)) paste0(" at ", values)
    text <- paste0("The function ", role, " failed", where, ": ", conditionMessage(error))
    state$error <- condition(text, c("momentlab_function_error", "momentlab_error"), parent = error)
    singular <- is.call(error$call) && deparse(error$call[[1]])[1] %in% FACTORISATIONS
    list(error = conditionMessage(error), singular = singular)
  }
  if (is.null(state$warnings)) state$warnings <- list()
  tryCatch(
    list(value = encode(withCallingHandlers(body, warning = keep))),
    error = failed,
    interrupt = function(interrupt) list(interrupted = TRUE)
  )
}

# Evaluates `body`, and leaves the user's random numbers as they were.
keeping_random_stream <- function(body) {
  before <- globalenv()$.Random.seed
  on.exit(if (is.null(before)) {
    suppressWarnings(rm(".Random.seed", envir = globalenv()))
  } else {
    assign(".Random.seed", before, envir = globalenv())
  })
  body
}
