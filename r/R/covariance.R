# Covariance structures.

covariance_fit <- function(model, data, method = "qmle", ...) {
  on_behalf_of(match.call(), {
    request <- list(model = "covariance", options = read_options(method = method, ...))
    if (is.function(model)) {
      request$functions$model <- model
    } else if (inherits(model, "momentlab_structure")) {
      request$structure <- model$name
      request$options$model <- model$options
    } else if (is.character(model)) {
      request$options$model <- paste(model, collapse = "\n")
    } else {
      input_error("model must be lavaan's syntax, a function, or a panel's structure.")
    }
    table <- as_table(data)
    if (!is.data.frame(table)) input_error("data must be a data frame or a matrix.")
    if (is.null(colnames(data))) names(table) <- paste0("x", seq_along(table))
    if (!is.null(request$structure) && !is.null(panel <- attr(table, "panel"))) {
      request$options <- utils::modifyList(list(unit = panel[1], time = panel[2]), request$options)
    }
    if (is.null(request$options[["nobs"]])) {
      request$data$data <- table
    } else {
      labels <- list(rownames(data) %||% names(table), names(table))
      request$options$data <- structure(as.matrix(table), dimnames = labels)
    }
    fit <- new_fit(request, "momentlab_covariance", row_names = row.names(table))
    fit[c("residuals", "fitted.values")] <- lapply(fit[c("residuals", "fitted.values")], as.matrix)
    fit
  })
}

permanent_transitory <- function(periods = NULL, ...) {
  new_structure("PermanentTransitory", read_options(periods = periods, ...))
}

random_effects <- function(periods = NULL, ...) {
  new_structure("RandomEffects", read_options(periods = periods, ...))
}

new_structure <- function(name, options) {
  structure(list(name = name, options = options), class = "momentlab_structure")
}

residuals.momentlab_covariance <- function(object, type = "raw", ...) {
  refuse_further(...)
  raw <- identical(type, "raw")
  as.matrix(if (raw) object$residuals else inspect_fit(object, "residuals", type))
}

predict.momentlab_covariance <- function(object, method = "regression", ...) {
  refuse_further(...)
  as.matrix(inspect_fit(object, "factor_scores", method))
}

anova.momentlab_covariance <- function(object, other, ...) {
  refuse_further(...)
  if (missing(other) || !inherits(other, "momentlab_covariance")) {
    input_error("anova compares two nested fits of covariance_fit.")
  }
  test <- inspect_fit(object, "lr_test", other)
  test$method <- "Test of the more restricted of two nested models"
  test$data.name <- paste(deparse1(substitute(object)), "and", deparse1(substitute(other)))
  test
}
