factors <- "visual =~ x1 + x2 + x3
            textual =~ x4 + x5 + x6"

test_that("factor models are lavaan's", {
  pupils <- from_package("HolzingerSwineford1939", "lavaan")
  ours <- covariance_fit(factors, pupils, std.lv = TRUE)
  theirs <- lavaan::sem(factors, pupils, std.lv = TRUE)
  names <- names(lavaan::coef(theirs))
  expect_equal(coef(ours)[names], c(unclass(lavaan::coef(theirs))), tolerance = 1e-4)
  expect_equal(vcov(ours)[names, names], unclass(lavaan::vcov(theirs)), tolerance = 1e-4)
  expect_equal(fitted(ours), unclass(lavaan::fitted(theirs)$cov), tolerance = 1e-4)
  expect_equal(residuals(ours), unclass(lavaan::residuals(theirs)$cov), tolerance = 1e-3)
  expect_equal(rownames(predict(covariance_fit(factors, pupils[101:301, ]))), as.character(101:301))
  expect_equal(c(predict(ours)), c(lavaan::lavPredict(theirs)), tolerance = 1e-4)
  measures <- lavaan::fitMeasures(theirs)
  expect_equal(
    unlist(glance(ours)[c("statistic", "cfi", "rmsea", "AIC", "BIC")], use.names = FALSE),
    unname(unclass(measures)[c("chisq", "cfi", "rmsea", "aic", "bic")]),
    tolerance = 1e-6
  )
  matrix <- cov(pupils[paste0("x", 1:6)])
  expect_equal(coef(covariance_fit(factors, matrix, nobs = 301, std.lv = TRUE)), coef(ours), tolerance = 1e-6)
})

test_that("groups, missing integers and nested models are lavaan's", {
  pupils <- from_package("HolzingerSwineford1939", "lavaan")
  pupils$x1 <- replace(as.integer(round(pupils$x1)), 1:20 * 10, NA)
  ours <- lapply(list(NULL, "loadings"), function(equal) {
    quietly(covariance_fit(factors, pupils, group = "school", group.equal = equal, fiml = TRUE))
  })
  theirs <- lapply(list("", "loadings"), function(equal) {
    lavaan::sem(factors, pupils, group = "school", group.equal = equal, missing = "fiml")
  })
  expect_equal(c(logLik(ours[[1]])), c(lavaan::logLik(theirs[[1]])))
  expected <- lavaan::lavTestLRT(theirs[[1]], theirs[[2]])[2, "Pr(>Chisq)"]
  expect_equal(anova(ours[[1]], ours[[2]])$p.value, expected, tolerance = 1e-4)
  expect_equal(dim(residuals(ours[[1]])), c(12, 7))
})

test_that("a structure, a function and syntax agree", {
  wide <- as.matrix(attitude[1:4])
  exchangeable <- function(params) params["common"] + diag(params["own"], 4)
  by_function <- quietly(covariance_fit(exchangeable, wide, start = c(common = 50, own = 50)))
  by_structure <- quietly(covariance_fit(random_effects(), wide))
  expect_equal(unname(coef(by_function)), unname(coef(by_structure)), tolerance = 1e-6)
  sample <- cov(wide) * 29 / 30
  expect_equal(coef(by_function)[["common"]], mean(sample[lower.tri(sample)]), tolerance = 1e-6)
  long <- data.frame(id = c(row(wide)), year = c(col(wide)), pay = c(wide))
  by_rows <- quietly(covariance_fit(permanent_transitory(), long, unit = "id", time = "year", columns = "pay"))
  expect_equal(unname(coef(by_rows)), unname(coef(by_structure)), tolerance = 1e-6)
})
