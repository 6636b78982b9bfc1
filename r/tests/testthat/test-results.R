fits <- quietly(list(
  linear = moment_fit(mpg ~ wt + factor(am), mtcars, cluster = carb),
  own = moment_fit(poisson_moments, discoveries, "el", start = c(lambda = 3)),
  auxiliary = auxiliary_fit(Ozone ~ 1, airquality, c(Temp = 77), family = "quantile", rows = "independent"),
  ma = ma_fit(lh, 2),
  covariance = covariance_fit("f =~ rating + complaints + learning + raises", attitude, bias_correct = TRUE),
  indirect = indirect_fit(function(params) params + rnorm(48), mean, c(lh), c(mu = 2))
))

test_that("every family has the generics, and they agree with one another", {
  for (fit in fits) {
    table <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
    expect_equal(table$term, names(coef(fit)))
    expect_equal(table$std.error, unname(sqrt(diag(vcov(fit)))))
    python <- inspect_fit(fit, "conf_int", alpha = 0.1)[table$term, ]
    expect_equal(cbind(table$conf.low, table$conf.high), unname(as.matrix(python)))
    expect_equal(glance(fit)$nobs, nobs(fit))
    expect_output(print(fit), names(coef(fit))[1], fixed = TRUE)
    expect_output(print(summary(fit)), "Std. Error")
    expect_match(explain(fit), "distribution")
    grDevices::pdf(NULL)
    plot(fit)
    expect_true(all(findInterval(confint(fit), par("usr")[1:2]) == 1))
    grDevices::dev.off()
  }
})

test_that("lmtest uses each coefficient's degrees of freedom", {
  skip_if_not_installed("lmtest")
  expect_gt(diff(range(fits$linear$df)), 0.1)
  for (fit in fits) {
    expect_equal(unname(lmtest::coeftest(fit)[, 4]), tidy(fit)$p.value)
    expect_equal(lmtest::coefci(fit), confint(fit))
  }
})

test_that("saved fits work in a new process, and most methods need no Python", {
  file <- tempfile(fileext = ".rds")
  saveRDS(fits, file)
  output <- in_new_r(c(
    "library(momentlab)",
    sprintf("fits <- readRDS(%s)", deparse(file)),
    "text <- capture.output(for (fit in fits) print(list(summary(fit), tidy(fit), residuals(fit))))",
    "forecast <- predict(fits$ma, 5)",
    "stopifnot(all.equal(predict(fits$linear, mtcars), fitted(fits$linear)))",
    "stopifnot(!reticulate::py_available())",
    "cat(sum(inspect_fit(fits$own, 'weights')))"
  ))
  expect_equal(output, "1")
})

test_that("a stored fit whose function has changed is not inspected", {
  shift <- 0
  fit <- moment_fit(function(params, x) x + shift - params, c(lh), start = 1, rows = "independent")
  expect_equal(inspect_fit(fit, "nobs"), 48)
  shift <- 1
  expect_error(inspect_fit(fit, "nobs"), "other estimates", class = "momentlab_estimation_error")
})

test_that("conditions have classes and the user's call, and no traceback", {
  error <- expect_error(moment_fit(mpg ~ wt + hp | disp, mtcars), class = "momentlab_identification_error")
  expect_s3_class(error, c("momentlab_input_error", "momentlab_error"))
  expect_equal(conditionCall(error)[[1]], quote(moment_fit))
  expect_false(grepl("Traceback|File \"|\n", conditionMessage(error)))
  expect_error(ma_fit(lh, pathz = 3), "Did you mean 'paths'", class = "momentlab_input_error")
  expect_error(moment_fit(mpg ~ nothing, mtcars), "nothing", class = "momentlab_input_error")
  expect_error(moment_fit(mpg ~ wt, mtcars, center = "no"), "TRUE or FALSE")
  expect_warning(fit <- ma_fit(lh, paths = 3), class = "momentlab_option_warning")
  expect_output(print(fit), "Warning: paths was ignored")
})

test_that("a Python without momentlab, or with another protocol, gets one message", {
  attempt <- "tryCatch(momentlab::ma_fit(lh), momentlab_python_error = function(e) cat(conditionMessage(e)))"
  output <- in_new_r(attempt, paste0("RETICULATE_PYTHON=", file.path(tempdir(), "none")))
  expect_match(output, "^No Python with momentlab was found .*`make r-package`")
  expect_length(output, 1)

  old <- file.path(tempfile(), "momentlab")
  dir.create(old, recursive = TRUE)
  writeLines("__version__ = '0.1.0'", file.path(old, "__init__.py"))
  python <- paste0("RETICULATE_PYTHON=", shQuote(momentlab_python()$path))
  output <- in_new_r(attempt, c(python, paste0("PYTHONPATH=", dirname(old))))
  expect_match(output, "does not suit momentlab 0.1.0")
})
