# R's generics. They read what a fit has stored.

refuse_further <- function(...) {
  if (...length()) input_error("This fit takes no such argument: ", toString(...names()), ".")
}

coef.momentlab_fit <- function(object, ...) object$coefficients

vcov.momentlab_fit <- function(object, ...) object$vcov

nobs.momentlab_fit <- function(object, ...) object$nobs

formula.momentlab_fit <- function(x, ...) stored(x, "formula", "formula")

model.frame.momentlab_fit <- function(formula, ...) stored(formula, "model", "model frame")

terms.momentlab_fit <- function(x, ...) formula_parts(formula(x), NULL)$x

model.matrix.momentlab_fit <- function(object, ...) stats::model.matrix(terms(object), object$model)

# A new formula may change either side of the bar. The default would not know the argument's name.
update.momentlab_fit <- function(object, formula., ..., evaluate = TRUE) {
  call <- object$call
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  for (name in names(changes)) call[[name]] <- changes[[name]]
  if (!missing(formula.)) call$model <- updated_formula(formula(object), formula.)
  if (evaluate) eval(call, parent.frame()) else call
}

explain.momentlab_fit <- function(x, ...) x$explanation

# Each coefficient may have its own. Other packages want one, and get the cautious one.
df.residual.momentlab_fit <- function(object, ...) min(object$df)

stored <- function(fit, name, what) fit[[name]] %||% input_error("This fit has no ", what, ".")

residuals.momentlab_fit <- function(object, ...) {
  refuse_further(...)
  on_rows(object, object$residuals)
}

fitted.momentlab_fit <- function(object, ...) {
  on_rows(object, stored(object, "fitted.values", "fitted values"))
}

# With the rows that na.exclude left out, and with the dates of a series.
on_rows <- function(fit, values) {
  values <- stats::naresid(fit[["na.action"]], values)
  if (is.null(fit[["series"]])) values else as_series(values, fit$series$tsp, fit$series$first)
}

logLik.momentlab_fit <- function(object, ...) {
  measures <- as.list(object[["fit_measures"]])
  value <- measures[["logl"]] %||% stored(object, "log_likelihood", "likelihood")
  df <- measures[["npar"]] %||% length(object$coefficients)
  structure(value, df = df, nobs = object$nobs, class = "logLik")
}

confint.momentlab_fit <- function(object, parm, level = 0.95, ...) {
  if (!is.numeric(level) || length(level) != 1L || !isTRUE(level > 0 && level < 1)) {
    input_error("level must be a number between 0 and 1.")
  }
  table <- object$table
  ends <- if (level == 0.95 && !...length()) {
    table[c("lower", "upper")]
  } else if (object$wald && !...length()) {
    table$estimate + outer(stats::qt((1 + level) / 2, object$df) * table$std_error, c(-1, 1))
  } else {
    inspect_fit(object, "conf_int", alpha = 1 - level, ...)[row.names(table), ]
  }
  shares <- format(50 * c(1 - level, 1 + level), trim = TRUE, scientific = FALSE, digits = 3)
  ends <- structure(as.matrix(ends), dimnames = list(row.names(table), paste(shares, "%")))
  if (missing(parm)) ends else ends[known_terms(parm, object), , drop = FALSE]
}

known_terms <- function(parm, fit) {
  absent <- if (is.character(parm)) setdiff(parm, names(fit$coefficients))
  if (length(absent) || (is.numeric(parm) && any(parm > length(fit$coefficients)))) {
    input_error("The fit has no coefficient ", c(absent, max(parm))[1], ".")
  }
  parm
}

predict.momentlab_fit <- function(object, newdata = NULL, type = c("link", "response"), ...) {
  refuse_further(...)
  type <- match.arg(type)
  predictor <- object[["predictor"]] %||% "Predictions need a formula."
  if (is.character(predictor)) input_error(predictor)
  link <- stats::make.link(predictor[["link"]] %||% "identity")
  if (is.null(newdata)) {
    return(if (type == "link") link$linkfun(fitted(object)) else fitted(object))
  }
  table <- as.data.frame(as_table(newdata))
  terms <- predictor$terms
  if (any(c("lag", "lead", "diff") %in% setdiff(all.names(terms), all.vars(terms)))) {
    keys <- read_keys(predictor$keys, table, environment(terms), nrow(table))
    lagging <- with_lags(environment(terms), keys, nrow(table), calendar = predictor$calendar)
    environment(terms) <- lagging
  }
  frame <- whole_frame(terms, table, xlev = predictor$xlevels)
  as_input_error(stats::.checkMFClasses(attr(attr(object$model, "terms"), "dataClasses"), frame))
  x <- stats::model.matrix(terms, frame, contrasts.arg = predictor$contrasts)
  index <- stats::setNames(c(x %*% object$coefficients) + offset_of(terms, frame), rownames(x))
  if (type == "link") index else link$linkinv(index)
}

plot.momentlab_fit <- function(x, parm, level = 0.95, main = x$title, ...) {
  ends <- confint(x, parm, level)
  estimates <- x$coefficients[rownames(ends)]
  heights <- rev(seq_along(estimates))
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(names(estimates), "inches")) + 0.4
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  settings <- list(
    x = estimates, y = heights, xlim = range(ends, estimates, finite = TRUE),
    ylim = c(0.5, length(heights) + 0.5), xlab = sprintf("Estimate and %g%% interval", 100 * level),
    ylab = "", yaxt = "n", pch = 19, main = main, cex.main = 1
  )
  do.call(graphics::plot, utils::modifyList(settings, list(...)), quote = TRUE)
  graphics::abline(v = 0, col = "grey", lty = 2)
  # An interval with no end runs to the edge.
  edges <- graphics::par("usr")
  graphics::segments(pmax(ends[, 1], edges[1]), heights, pmin(ends[, 2], edges[2]), heights)
  # Labels shrink until all of them fit.
  size <- min(1, graphics::par("pin")[2] / length(heights) / graphics::par("csi") * 1.2)
  graphics::axis(2, heights, names(estimates), las = 1, cex.axis = size, gap.axis = -1)
  invisible(x)
}

# lmtest's defaults would give every coefficient the same degrees of freedom.
coeftest.momentlab_fit <- function(x, vcov. = NULL, df = NULL, ...) {
  own <- if (length(unique(x$df)) == 1L) x$df[[1]] else unname(x$df)
  lmtest::coeftest.default(x, vcov., df %||% own, ...)
}

coefci.momentlab_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (!is.null(vcov.) || !is.null(df)) {
    return(lmtest::coefci.default(x, parm, level, vcov., df, ...))
  }
  confint(x, parm %||% TRUE, level)
}
