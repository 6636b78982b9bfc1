# Moving averages and block lengths.

ma_fit <- function(x, order = 1, method = "ml", ...) {
  on_behalf_of(match.call(), {
    options <- read_options(order = order, method = method, ...)
    for (name in names(Filter(is.logical, options[c("mean", "variance")]))) {
      input_error(name, " is a known value, not TRUE or FALSE. Leave it out to estimate it.")
    }
    expression <- substitute(x)
    # zoo's years, quarters and months are a ts's. Days have gaps that are no missing values.
    if (inherits(x, "zoo") && !inherits(attr(x, "index"), c("Date", "POSIXt"))) x <- stats::as.ts(x)
    table <- series_table(x, expression)
    # Python refuses an order that is no whole number.
    lags <- seq_len(max(0L, match(order, seq_len(nrow(table)), 0L)))
    renamed <- stats::setNames(as.list(sprintf("ma%d", lags)), sprintf("ma.L%d", lags))
    request <- list(
      model = "moving average", data = list(data = table), options = options,
      renamed = c(renamed, const = "intercept")
    )
    fit <- new_fit(request, "momentlab_ma")
    tsp <- if (stats::is.ts(x)) stats::tsp(x) else c(1, nrow(table), 1)
    fit$series <- series_of(tsp, row_numbers(fit$residuals))
    for (name in c("residuals", "fitted.values")) fit[[name]] <- labelled(fit[[name]], NULL)
    # arima puts the coefficients before the intercept.
    in_order(fit, base::order(!grepl("^ma[0-9]", names(fit$coefficients))))
  })
}

in_order <- function(fit, places) {
  fit[c("coefficients", "df")] <- lapply(fit[c("coefficients", "df")], `[`, places)
  fit$vcov <- fit$vcov[places, places, drop = FALSE]
  fit$table <- fit$table[places, , drop = FALSE]
  fit
}

predict.momentlab_ma <- function(object, n.ahead = 1L, se.fit = TRUE, ...) {
  refuse_further(...)
  if (!is.numeric(n.ahead) || length(n.ahead) != 1L || !isTRUE(n.ahead >= 1 && n.ahead %% 1 == 0)) {
    input_error("n.ahead must be a whole number from 1.")
  }
  # Beyond the order, every forecast is the same.
  steps <- object$forecast[pmin(seq_len(n.ahead), nrow(object$forecast)), ]
  series <- function(statistic) {
    values <- as.matrix(steps[startsWith(names(steps), statistic)])
    colnames(values) <- colnames(object$residuals)
    first <- object$series$first + NROW(object$residuals)
    as_series(if (ncol(values) == 1L) values[, 1] else values, object$series$tsp, first)
  }
  if (se.fit) list(pred = series("forecast"), se = series("std_error")) else series("forecast")
}

block_length <- function(x) {
  on_behalf_of(match.call(), {
    as.matrix(ask_python("block_length", list(data = encode(series_table(x, substitute(x))))))
  })
}

# A column for each series. A single one is named after its `expression`, if that is a name.
series_table <- function(x, expression) {
  if (inherits(x, c("pseries", "pdata.frame")) && length(unique(attr(x, "index")[[1]])) > 1L) {
    input_error("x is a panel, and not one series. Take the rows of one unit.")
  }
  table <- if (is.data.frame(x)) as.data.frame(x) else if (is.atomic(x) && length(x)) {
    as.data.frame(if (is.matrix(x)) unclass(x) else list(c(x)), optional = TRUE)
  }
  if (!length(table) || !all(vapply(table, function(x) is.numeric(x) || is.logical(x), NA))) {
    input_error("x must be a numeric vector, matrix, ts or data frame.")
  }
  if (is.null(colnames(x))) {
    name <- if (is.name(expression)) as.character(expression) else "x"
    names(table) <- paste0(name, if (ncol(table) > 1L) seq_along(table))
  }
  table
}
