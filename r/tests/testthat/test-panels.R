test_that("lags stay within units and respect gaps, in any order", {
  firms <- from_package("Grunfeld", "plm")
  set.seed(1)
  firms <- firms[sample(200, 170), ]
  indexed <- plm::pdata.frame(firms, c("firm", "year"))
  formula <- inv ~ lag(inv, 1:2) + diff(value) + lead(capital)
  environment(formula) <- asNamespace("plm")
  theirs <- plm::plm(formula, indexed, model = "pooling")
  ours <- quietly(moment_fit(formula, firms, unit = firm, time = year))
  expect_equal(coef(ours), coef(theirs))
  expect_equal(coef(quietly(moment_fit(formula, indexed))), coef(theirs))
  expect_equal(predict(ours, firms)[names(fitted(ours))], fitted(ours))
  # The negative control: without the units, the rows above are the lags.
  expect_gt(max(abs(coef(quietly(moment_fit(formula, firms, rows = "independent"))) - coef(theirs))), 0.1)
})

test_that("lags that may not be the period before are refused or doubted", {
  firms <- from_package("Grunfeld", "plm")
  refused <- function(body, text) expect_error(body, text, class = "momentlab_input_error")
  refused(moment_fit(inv ~ stats::lag(inv), firms, unit = firm, time = year), "write lag")
  refused(moment_fit(inv ~ lag(inv, -1), firms, unit = firm, time = year), "lead")
  refused(moment_fit(inv ~ lag(inv), firms, unit = firm), "no times")
  refused(moment_fit(inv ~ lag(inv), firms, time = year), "repeat")
  fit <- quietly(moment_fit(inv ~ lag(inv), firms, cluster = firm))
  expect_match(fit$warnings, "from one cluster into the next", all = FALSE)
})

test_that("dynamic panels are pgmm's", {
  firms <- from_package("EmplUK", "plm")
  firms$wage[c(20, 333)] <- NA
  formula <- log(emp) ~ lag(log(emp), 1:2) + lag(log(wage), 0:1) + log(capital)
  whole <- log(emp) ~ lag(log(emp), 1:2) + lag(log(wage), 0:1) + log(capital) | lag(log(emp), 2:99)
  # pgmm calls plm by name, in the frame of its caller.
  pgmm <- function(...) eval(as.call(list(quote(pgmm), whole, firms, ...)), new.env(parent = asNamespace("plm")))
  environment(whole) <- asNamespace("plm")
  fit <- function(...) quietly(moment_fit(formula, firms, unit = "firm", time = "year", ...))

  theirs <- pgmm(effect = "individual", model = "twosteps")
  ours <- fit(gmm_lags = ~ lag(log(emp), 2:99))
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  expect_equal(vcov(ours), plm::vcovHC(theirs), tolerance = 1e-6)
  expect_equal(ours$test$statistic[[1]], plm::sargan(theirs)$statistic[[1]], tolerance = 1e-6)
  expect_equal(coef(fit(gmm_lags = list("log(emp)" = c(2, Inf)))), coef(ours))
  expect_gt(max(abs(coef(fit(gmm_lags = list("log(emp)" = 2:4))) - coef(ours))), 0.01)

  theirs <- pgmm(effect = "twoways", model = "onestep")
  ours <- fit(method = "onestep", gmm_lags = ~ lag(log(emp), 2:99), time_effects = TRUE)
  expect_equal(unname(coef(ours)), unname(coef(theirs)), tolerance = 1e-6)
  expect_equal(names(coef(ours))[6], "year1979")
})

test_that("predictions take their lags by the fit's period", {
  firms <- from_package("Grunfeld", "plm")
  fit <- quietly(moment_fit(inv ~ lag(inv), firms, unit = firm, time = year))
  expect_true(all(is.na(predict(fit, subset(firms, year %in% c(1940, 1950))))))
  expect_equal(predict(fit, firms[c(1, 6, 7), ]), c("1" = NA, "6" = NA, fitted(fit)["7"]))
})

test_that("data that know their units are not taken for one series", {
  firms <- plm::pdata.frame(from_package("Grunfeld", "plm"))
  expect_error(moment_fit(firms$inv ~ lag(firms$inv)), "unit and time", class = "momentlab_error")
  expect_error(ma_fit(firms$inv), "panel", class = "momentlab_input_error")
})
