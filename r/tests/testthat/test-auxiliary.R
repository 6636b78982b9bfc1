test_that("the weights give the known means, and the estimate is the weighted one", {
  expect_silent(fit <- auxiliary_fit(Ozone ~ Wind, airquality, c(Temp = 77), rows = "independent"))
  weights <- inspect_fit(fit, "weights")
  used <- airquality[names(weights), ]
  expect_equal(sum(weights * used$Temp), 77)
  theirs <- lm(Ozone ~ Wind, used, weights = weights)
  expect_equal(coef(fit), coef(theirs))
  expect_equal(fitted(fit), fitted(theirs))
  for (same in list(list(Temp = 77), ~ I(Temp - 77), airquality$Temp - 77)) {
    expect_equal(coef(auxiliary_fit(Ozone ~ Wind, airquality, same, rows = "independent")), coef(fit))
  }
  equations <- function(params, data) (data$Ozone - params[1] - params[2] * data$Wind) * cbind(1, data$Wind)
  own <- quietly(auxiliary_fit(equations, airquality, c(Temp = 77), start = c(0, 0), rows = "independent"))
  expect_equal(unname(coef(own)), unname(coef(fit)))
})

test_that("a logit is glm's under the same weights", {
  data <- transform(infert, case = factor(case, labels = c("no", "yes")))
  known <- known_moments(data,
    quantiles = list(age = c("50%" = 31)), shares = list(induced = c("0" = 0.6), education = c("12+ yrs" = 0.45))
  )
  expect_equal(known[["age[q=0.5]"]], (data$age <= 31) - 0.5)
  expect_equal(known[["induced[0]"]], (data$induced == 0) - 0.6)
  fit <- quietly(auxiliary_fit(case ~ spontaneous, data, known, family = binomial, rows = "independent", subset = parity < 5))
  kept <- data[data$parity < 5, ]
  theirs <- glm(case ~ spontaneous, quasibinomial, kept, weights = 100 * inspect_fit(fit, "weights"))
  expect_equal(coef(fit), coef(theirs), tolerance = 1e-6)
  expect_equal(predict(fit), predict(theirs), tolerance = 1e-6)
  expect_equal(predict(fit, data[1:3, ], "response"), predict(theirs, data[1:3, ], "response"), tolerance = 1e-6)
})

test_that("weights have the data's row names, and moments of other rows are refused", {
  summer <- airquality[airquality$Month >= 7, ]
  weights <- inspect_fit(auxiliary_fit(Ozone ~ 1, summer, c(Temp = 80), rows = "independent"), "weights")
  expect_equal(sum(weights * airquality[names(weights), "Temp"]), 80)
  known <- known_moments(summer, means = c(Temp = 80))
  expect_error(auxiliary_fit(Ozone ~ 1, summer[92:1, ], known), "another order")
})
