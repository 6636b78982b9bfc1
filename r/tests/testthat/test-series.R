test_that("a moving average is arima's", {
  for (order in 1:3) {
    x <- diff(log(UKgas), 4)
    theirs <- arima(x, c(0, 0, order), optim.control = list(reltol = 1e-12))
    ours <- quietly(ma_fit(x, order))
    expect_equal(coef(ours), c(coef(theirs), sigma2 = theirs$sigma2), tolerance = 1e-4)
    expect_equal(c(logLik(ours)), c(logLik(theirs)))
    expect_equal(AIC(ours), AIC(theirs))
    expect_equal(residuals(ours), residuals(theirs), tolerance = 1e-4)
    expect_equal(fitted(ours), x - residuals(theirs), tolerance = 1e-4)
    expect_equal(predict(ours, 6), predict(theirs, 6), tolerance = 1e-4)
  }
  expect_gt(abs(coef(quietly(ma_fit(x, 3, "durbin")))[[1]] - coef(theirs)[[1]]), 1e-3)
})

test_that("missing ends are trimmed, with the right dates, and a gap is refused", {
  x <- ts(c(NA, as.integer(10 * lh), NA), start = c(1990, 12), frequency = 12)
  expect_warning(fit <- ma_fit(x), "trimmed", class = "momentlab_data_warning")
  expect_equal(tsp(residuals(fit)), tsp(na.omit(x)))
  expect_equal(start(predict(fit)$pred), c(1995, 1))
  expect_error(ma_fit(c(1:20, NA, 5:30)), "row 21", class = "momentlab_input_error")
  expect_error(ma_fit(c(lh > 2, NA, lh > 2.5)), "row 49", class = "momentlab_input_error")
  expect_error(ma_fit(letters), "numeric", class = "momentlab_input_error")
})

test_that("several series keep their names and dates", {
  x <- diff(log(Seatbelts[, c("front", "rear")]), 12)
  fit <- quietly(ma_fit(x, 1, "wald"))
  expect_equal(names(coef(fit))[1:2], c("ma1.front.front", "ma1.front.rear"))
  expect_equal(attributes(residuals(fit)), attributes(x)[names(attributes(residuals(fit)))])
  expect_equal(colnames(predict(fit, 3)$se), colnames(x))
})

test_that("a formula takes a ts for a series", {
  fit <- quietly(moment_fit(log(front) ~ lag(log(front)) + law, Seatbelts, kernel = "bartlett", bandwidth = 4))
  expect_equal(fit$rows, "series")
  expect_equal(start(residuals(fit)), c(1969, 2))
  front <- log(c(Seatbelts[, "front"]))
  theirs <- lm(front[-1] ~ front[-192] + Seatbelts[-1, "law"])
  expect_equal(unname(coef(fit)), unname(coef(theirs)))
  expect_equal(unname(vcov(fit)), unname(sandwich::NeweyWest(theirs, 3, prewhite = FALSE)))
  expect_equal(tsp(fitted(quietly(moment_fit(Nile ~ 1)))), tsp(Nile))
  expect_error(moment_fit(presidents ~ 1), "inside the series", class = "momentlab_input_error")
})

test_that("block lengths do not depend on units", {
  lengths <- block_length(cbind(one = lh, other = 5 - 100 * lh))
  expect_equal(lengths["one", ], lengths["other", ])
  # Politis and White's two rules differ only in their constants.
  expect_equal(lengths[[1, "circular"]] / lengths[[1, "stationary"]], 1.5^(1 / 3))
})

test_that("zoo's dates are kept, and a mean of TRUE is not the number 1", {
  expect_error(ma_fit(lh, mean = TRUE), "known value", class = "momentlab_input_error")
  skip_if_not_installed("zoo")
  expect_equal(predict(quietly(ma_fit(zoo::as.zoo(diff(Nile))))), predict(quietly(ma_fit(diff(Nile)))))
})
