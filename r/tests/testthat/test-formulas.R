expect_as_lm <- function(ours, theirs) {
  expect_equal(coef(ours), coef(theirs))
  expect_equal(vcov(ours), vcov(theirs))
  expect_equal(confint(ours), confint(theirs))
  expect_equal(confint(ours, 2, level = 0.8), confint(theirs, 2, level = 0.8))
  expect_equal(residuals(ours), residuals(theirs))
  expect_equal(fitted(ours), fitted(theirs))
  expect_equal(nobs(ours), nobs(theirs))
  expect_equal(coef(summary(ours)), coef(summary(theirs)))
}

cars <- transform(mtcars, gears = ordered(gear), kind = ifelse(am == 1, "by hand", "a'uto"))
cars[c("two words", "lambda", "Intercept")] <- mtcars[c("qsec", "drat", "disp")]

test_that("terms mean what they do in lm", {
  formulas <- list(
    mpg ~ wt + I(wt^2) + factor(cyl),
    log(mpg) ~ poly(hp, 2) * factor(am) + scale(wt),
    mpg ~ 0 + kind + gears + (wt + hp)^2,
    mpg ~ I(kind == "by hand") + `two words` + lambda + Intercept,
    mpg ~ kind / wt + offset(log(hp)) + cut(disp, c(0, 200, 500)),
    I(mpg > 20) ~ splines::ns(wt, 3) + C(factor(cyl), contr.sum)
  )
  for (formula in formulas) {
    ours <- quietly(moment_fit(formula, cars, cov_type = "classical"))
    theirs <- lm(formula, cars)
    expect_as_lm(ours, theirs)
    new <- cars[c(30, 2, 9), ]
    expect_equal(suppressWarnings(predict(ours, new)), suppressWarnings(predict(theirs, new)))
  }
  expect_silent(ours <- moment_fit(mpg ~ . - hp, mtcars, cov.type = "classical"))
  expect_as_lm(ours, lm(mpg ~ . - hp, mtcars))
})

test_that("subset, weights and na.action mean what they do in lm", {
  formula <- Ozone ~ Solar.R + factor(Month)
  expect_silent(ours <- moment_fit(formula, airquality, cov_type = "classical", subset = Month != 7))
  expect_as_lm(ours, lm(formula, airquality, subset = Month != 7))
  expect_as_lm(
    moment_fit(formula, airquality, cov_type = "classical", weights = Wind, na.action = na.exclude),
    lm(formula, airquality, weights = Wind, na.action = na.exclude)
  )
  expect_as_lm(
    moment_fit(formula, airquality, cov_type = "classical", subset = 120:10),
    lm(formula, airquality, subset = 120:10)
  )
  expect_error(moment_fit(formula, airquality, na.action = na.fail), class = "momentlab_input_error")
})

test_that("variables come from the formula's environment, and tibbles are data frames", {
  fit_inside <- function(y, x, keep) moment_fit(y ~ x, cov_type = "classical", subset = keep)
  with(mtcars, expect_equal(unname(coef(fit_inside(mpg, wt, cyl > 4))), unname(coef(lm(mpg ~ wt, subset = cyl > 4)))))
  skip_if_not_installed("tibble")
  table <- tibble::as_tibble(airquality)
  expect_as_lm(moment_fit(Ozone ~ Wind, table, cov_type = "classical"), lm(Ozone ~ Wind, table))
})

test_that("a missing value of any type is missing", {
  data <- transform(mtcars, count = as.integer(carb), flag = am == 1, text = letters[cyl], level = factor(gear))
  data$count[1] <- data$flag[2] <- data$text[3] <- data$level[4] <- data$wt[5] <- NA
  formula <- mpg ~ count + flag + text + level + wt
  expect_as_lm(quietly(moment_fit(formula, data, cov_type = "classical")), lm(formula, data))
  for (key in c("count", "flag", "text", "level")) {
    fit <- quietly(moment_fit(mpg ~ hp, data, cluster = key))
    expect_equal(nobs(fit), 31)
    expect_match(fit$warnings, "1 of 32 rows with no cluster", all = FALSE)
  }
  data$text[3] <- "NA"
  expect_equal(nobs(quietly(moment_fit(mpg ~ hp, data, cluster = text))), 32)
})

test_that("two-stage least squares is ivreg's", {
  schooling <- from_package("CollegeDistance", "AER")
  formula <- log(wage) ~ education + ethnicity + poly(unemp, 2) | . - education + distance + tuition
  theirs <- AER::ivreg(formula, data = schooling)
  ours <- quietly(moment_fit(formula, schooling, cov_type = "classical"))
  expect_equal(coef(ours), coef(theirs))
  expect_equal(vcov(ours), vcov(theirs))
  expect_equal(residuals(ours), residuals(theirs))
  expect_equal(predict(ours, schooling[5:9, ]), fitted(theirs)[5:9])
  tests <- summary(theirs, diagnostics = TRUE)$diagnostics
  expect_equal(ours$test$statistic[[1]], tests["Sargan", "statistic"])
  expect_equal(inspect_fit(ours, "endogeneity_test")$p.value, tests["Wu-Hausman", "p-value"])
  robust <- quietly(moment_fit(formula, schooling, "onestep", rows = "independent"))
  expect_equal(vcov(robust), sandwich::vcovHC(theirs, "HC0"))
  # The negative control: the second step is another estimate.
  efficient <- quietly(moment_fit(formula, schooling, rows = "independent"))
  expect_gt(max(abs(coef(efficient) / coef(theirs) - 1)), 1e-4)
})

test_that("a key is a name, text, a formula or its values", {
  firms <- from_package("Grunfeld", "plm")
  fit <- function(...) vcov(quietly(moment_fit(inv ~ value, firms, cov_type = "plain", ...)))
  theirs <- sandwich::vcovCL(lm(inv ~ value, firms), ~firm, type = "HC0", cadjust = FALSE)
  expect_equal(vcov(quietly(moment_fit(inv ~ value, firms, cov_type = "plain", cluster = firm))), theirs)
  expect_equal(fit(cluster = "firm"), theirs)
  expect_equal(fit(cluster = ~firm), theirs)
  expect_equal(fit(cluster = firms$firm), theirs)
  expect_equal(fit(cluster = ~ firm + year), fit(cluster = c("firm", "year")))
  absorbed <- quietly(moment_fit(inv ~ value, firms, absorb = ~ firm + year, cov_type = "classical"))
  dummies <- lm(inv ~ value + factor(firm) + factor(year), firms)
  expect_equal(coef(summary(absorbed)), coef(summary(dummies))["value", , drop = FALSE])
  expect_equal(fitted(absorbed), fitted(dummies))
  expect_error(predict(absorbed, firms), "Absorbed", class = "momentlab_input_error")
})

test_that("options name coefficients as R does", {
  fit <- quietly(moment_fit(mpg ~ wt, mtcars, rows = "independent", bounds = list("(Intercept)" = c(NA, 30))))
  expect_equal(coef(fit)[["(Intercept)"]], 30)
  fit <- moment_fit(mpg ~ factor(cyl), mtcars, cov_type = "classical")
  test <- inspect_fit(fit, "wald_test", "factor(cyl)6 = 0, factor(cyl)8 = 0")
  expect_equal(test$p.value, anova(lm(mpg ~ factor(cyl), mtcars))[1, "Pr(>F)"])
})

test_that("keys are joined as a formula's terms are, with or without the tilde", {
  fit <- function(...) coef(moment_fit(mpg ~ wt, mtcars, cov_type = "classical", ...))
  expect_equal(fit(absorb = ~ am:vs), coef(lm(mpg ~ wt + factor(am):factor(vs), mtcars))["wt"])
  expect_equal(fit(absorb = cyl + am), coef(lm(mpg ~ wt + factor(cyl) + factor(am), mtcars))["wt"])
  hp <- rep(1, 32)
  expect_equal(fit(weights = hp), coef(lm(mpg ~ wt, mtcars, weights = hp)))
})

test_that("update changes either side of the bar", {
  fit <- moment_fit(mpg ~ wt | disp + drat, mtcars, cov_type = "classical")
  expected <- moment_fit(mpg ~ wt + hp | disp + drat + hp, mtcars, cov_type = "classical")
  expect_equal(coef(update(fit, . ~ . + hp | . + hp)), coef(expected))
  expect_equal(nobs(update(fit, subset = am == 1)), 13)
  fit <- moment_fit(mpg ~ ., mtcars[1:4], cov_type = "classical")
  expect_equal(coef(update(fit, ~ . - hp)), coef(lm(mpg ~ cyl + disp, mtcars)))
  expect_equal(model.matrix(fit), model.matrix(lm(mpg ~ ., mtcars[1:4])))
})
