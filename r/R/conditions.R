# Errors and warnings, as conditions with classes.

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

condition <- function(message, classes, kind = "error", ...) {
  structure(list(message = message, call = NULL, ...), class = c(classes, kind, "condition"))
}

input_error <- function(...) {
  stop(condition(paste0(...), c("momentlab_input_error", "momentlab_error")))
}

# Python's ConvexHullError becomes momentlab_convex_hull_error.
from_python <- function(raised, kind) {
  names <- sub("^Momentlab", "", as.character(unlist(raised$classes)))
  classes <- paste0("momentlab", tolower(gsub("([A-Z])", "_\\1", names)))
  condition(raised$message, union(classes[nzchar(names)], paste0("momentlab_", kind)), kind)
}

# Evaluates the body of an exported function. Its conditions show the user's call, each warning
# comes once, and a fit keeps their texts.
on_behalf_of <- function(call, body) {
  seen <- character()
  value <- withCallingHandlers(
    body,
    momentlab_warning = function(notice) {
      if (!notice$message %in% seen) {
        seen <<- c(seen, notice$message)
        notice$call <- call
        warning(notice)
      }
      invokeRestart("muffleWarning")
    },
    momentlab_error = function(error) {
      error$call <- call
      stop(error)
    }
  )
  if (inherits(value, "momentlab_fit")) {
    value[c("call", "warnings")] <- list(call, seen)
  }
  value
}

# R's own errors about a formula or its data, with our class.
as_input_error <- function(body) {
  withCallingHandlers(body, simpleError = function(error) input_error(conditionMessage(error)))
}
