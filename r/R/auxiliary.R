# Estimates that use what is known about the population.

auxiliary_fit <- function(model, data = NULL, auxiliary, method = "el", ..., family = "linear",
                          subset, weights, cluster, unit, time,
                          na.action = getOption("na.action", "na.omit"), jacobian = NULL) {
  call <- with_columns_named(match.call(), environment(), data)
  env <- parent.frame()
  on_behalf_of(call, {
    options <- read_options(method = method, ...)
    model <- read_model(model, call, env)
    if (missing(auxiliary)) input_error("Give auxiliary: known means, such as c(age = 41.5).")
    known <- read_auxiliary(auxiliary, data)
    if (is.function(model)) {
      if (!is.null(call$family)) input_error("family is not for a model that is a function.")
      functions <- list(moments = model, jacobian = jacobian)
      function_fit("auxiliary", "momentlab_auxiliary", functions, data, call, env, options, known)
    } else {
      options$family <- read_family(family)
      design <- read_design(model, data, call, env, na.action, as.list(known))
      auxiliary_regression(design, known, options)
    }
  })
}

known_moments <- function(data, means = NULL, quantiles = NULL, shares = NULL) {
  on_behalf_of(match.call(), {
    table <- as_table(data)
    if (!is.data.frame(table)) input_error("data must be a data frame with the known columns.")
    facts <- read_options(means = means, quantiles = quantiles, shares = shares)
    request <- list(data = encode(plain_columns(table)), options = encode_each(facts))
    structure(ask_python("known_moments", request), row.names = row.names(table))
  })
}

# The auxiliary moments as a data frame: from known means, a one-sided formula or their values.
read_auxiliary <- function(auxiliary, data) {
  if (inherits(auxiliary, "formula")) {
    frame <- whole_frame(auxiliary, as_table(data))
    auxiliary <- do.call(cbind, lapply(frame, unclass))
  }
  means <- !is.data.frame(auxiliary) && is_named(auxiliary) &&
    (is.list(auxiliary) || length(auxiliary) != NROW(data))
  if (means) {
    return(known_moments(data, means = auxiliary))
  }
  if (!is.data.frame(auxiliary) && !is.numeric(auxiliary)) {
    input_error("auxiliary must be known means, such as c(age = 41.5), or their moments.")
  }
  named <- is.data.frame(auxiliary) && is.data.frame(data) && .row_names_info(auxiliary) > 0L
  if (named && !identical(row.names(auxiliary), row.names(data))) {
    input_error("auxiliary has other rows than data, or another order. Make it from the same data.")
  }
  moments <- as.data.frame(if (is.data.frame(auxiliary)) auxiliary else unclass(auxiliary))
  if (is.null(colnames(auxiliary))) {
    names(moments) <- paste0("auxiliary", if (ncol(moments) > 1L) seq_along(moments))
  }
  moments
}

# Also from R's own families, with their usual links.
read_family <- function(family) {
  if (is.function(family)) family <- family()
  if (inherits(family, "family")) family <- paste(family$family, family$link)
  own <- c(
    gaussian = "linear", "gaussian identity" = "linear", binomial = "logit",
    "binomial logit" = "logit", "poisson log" = "poisson"
  )
  if (!is.character(family) || length(family) != 1L) input_error("family must be one name.")
  if (family %in% names(own)) own[[family]] else family
}

auxiliary_regression <- function(design, known, options) {
  family <- options$family
  if (!is.null(attr(design$parts$x, "offset")) && !family %in% c("linear", "huber")) {
    input_error("The ", family, " family takes no offset.")
  }
  built <- design_request(design, binary = family == "logit")
  request <- c(built$request, list(model = "auxiliary formula", options = options))
  request$data$auxiliary <- known[design$rows, , drop = FALSE]
  fit <- new_fit(request, "momentlab_auxiliary")
  if (family == "quantile") {
    built$predictor <- "Quantiles have no predictions."
  } else {
    places <- match(row_numbers(fit$residuals), design$rows[design$used])
    fit$fitted.values <- outcome_of(design, family == "logit")[places] - fit$residuals
    built$predictor$link <- switch(family, logit = "logit", poisson = "log", "identity")
  }
  with_design(fit, design, built)
}
