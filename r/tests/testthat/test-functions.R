test_that("a function gives the estimates of the same formula", {
  moments <- function(params, data) {
    stopifnot(is.factor(data$cyl), identical(row.names(data), row.names(mtcars)))
    (data$mpg - params["a"] - params["b"] * data$wt) * cbind(1, data$disp, data$drat)
  }
  jacobian <- function(params, data) -crossprod(cbind(1, data$disp, data$drat), cbind(1, data$wt)) / 32
  data <- transform(mtcars, cyl = factor(cyl))
  expected <- quietly(moment_fit(mpg ~ wt | disp + drat, data, "cue", rows = "independent"))
  for (given in list(NULL, jacobian)) {
    fit <- quietly(moment_fit(moments, data, "cue", start = c(a = 30, b = -4), jacobian = given, rows = "independent"))
    expect_equal(unname(coef(summary(fit))), unname(coef(summary(expected))), tolerance = 1e-5)
  }
  expect_equal(rownames(residuals(fit)), row.names(mtcars))
})

test_that("rows with missing integers are dropped from a function's moments", {
  counts <- data.frame(n = replace(as.integer(discoveries), 7, NA))
  by_column <- function(params, data) poisson_moments(params, data$n)
  expect_warning(fit <- moment_fit(by_column, counts, start = c(lambda = 3), rows = "independent"), "row 7")
  expected <- moment_fit(poisson_moments, c(discoveries)[-7], start = c(lambda = 3), rows = "independent")
  expect_equal(coef(fit), coef(expected))
})

test_that("a function's error and warnings reach the user", {
  broken <- function(params, data) stop("no such thing")
  error <- expect_error(moment_fit(broken, lh, start = c(a = 1)), class = "momentlab_function_error")
  expect_equal(conditionMessage(error), "The function moments failed at a = 1: no such thing")
  noisy <- function(params, data) {
    warning("mind this")
    data - params
  }
  expect_equal(capture_warnings(moment_fit(noisy, c(lh), start = 1, rows = "independent")), "mind this")
  shorter <- function(params, data) data$mpg[-1] - params
  expect_error(moment_fit(shorter, mtcars, start = 1, cluster = cyl), "31 rows", class = "momentlab_error")
})

test_that("a simulator has common random numbers, and the user's stream is untouched", {
  seen <- list()
  simulate <- function(params) {
    shocks <- rnorm(70)
    seen[[length(seen) + 1]] <<- shocks[1]
    params["mu"] + params["sigma"] * shocks
  }
  statistic <- function(x) c(mean = mean(x), sd = sd(x))
  set.seed(5)
  before <- .Random.seed
  fit <- indirect_fit(simulate, statistic, precip, c(mu = 30, sigma = 10), paths = 100)
  expect_identical(.Random.seed, before)
  expect_lt(length(unique(unlist(seen))), length(seen) / 2)
  expect_equal(coef(fit), c(mu = mean(precip), sigma = sd(precip)), tolerance = 0.03)
  expect_equal(sqrt(vcov(fit)[[1]]), sd(precip) / sqrt(70), tolerance = 0.15)
  expect_equal(fitted(fit), statistic(precip), tolerance = 1e-6)

  rm(".Random.seed", envir = globalenv())
  again <- indirect_fit(simulate, statistic, precip, c(mu = 30, sigma = 10), paths = 100)
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(coef(again), coef(fit))
  other <- indirect_fit(simulate, statistic, precip, c(mu = 30, sigma = 10), paths = 100, seed = 1)
  expect_false(identical(coef(other), coef(fit)))
})

test_that("a statistic gets data and resamples in their own classes", {
  data <- data.frame(
    y = c(precip), group = factor(rep(letters[1:14], 5)), count = 1:70, flag = precip > 30,
    text = names(precip), day = as.Date("2001-01-01") + 1:70
  )
  simulate <- function(params) transform(data, y = params + 14 * rnorm(70))
  statistic <- function(sample) {
    stopifnot(identical(lapply(sample, class), lapply(data, class)), all(sample$day == data$day[sample$count]))
    mean(sample$y)
  }
  fit <- quietly(indirect_fit(simulate, statistic, data, c(mu = 30), cluster = group, draws = 400))
  theirs <- sandwich::vcovCL(lm(y ~ 1, data), ~group)
  expect_equal(vcov(fit)[[1]], 1.1 * theirs[[1]], tolerance = 0.25)

  quarterly <- function(x) {
    stopifnot(frequency(x) == 4, start(x)[2] == 2)
    mean(x)
  }
  x <- ts(c(NA, lh), start = 1990, frequency = 4)
  simulate <- function(params) ts(params + rnorm(48), start = c(1990, 2), frequency = 4)
  expect_equal(nobs(quietly(indirect_fit(simulate, quarterly, x, 2))), 48)
})
