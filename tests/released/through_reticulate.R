# How users called the library through reticulate before there was an R package.
library(reticulate)
ml <- import("momentlab")

# A pandas table as an R data frame. reticulate's own conversion does not know pandas 3.
as_r <- function(table) {
  if (is.data.frame(table)) return(cbind(parameter = rownames(table), table))
  as.data.frame(table$reset_index()$to_dict("list"))
}

fit <- ml$MomentModel$from_formula("mpg ~ wt | disp + drat", mtcars)$fit("el", rows = "independent")
estimates <- as_r(fit$to_frame())
stopifnot(is.data.frame(estimates), estimates$parameter == c("Intercept", "wt"))

fit <- ml$AuxiliaryModel$from_formula("Ozone ~ 1", airquality, list(Temp = 77.9))$fit(rows = "independent")
stopifnot(fit$nobs == sum(!is.na(airquality$Ozone)))
as_r(fit$to_frame())

fit <- ml$MovingAverage(data.frame(hormone = as.numeric(lh)), order = 2)$fit("ml")
estimates <- as_r(fit$to_frame())
stopifnot(abs(estimates$estimate[2:3] - coef(arima(lh, c(0, 0, 2)))[1:2]) < 1e-3)
as_r(fit$forecast(3))

model <- "climate =~ rating + complaints + learning + raises"
fit <- ml$CovarianceModel(model, attitude)$fit(bias_correct = TRUE)
as_r(fit$to_frame())

numbers <- function(array) unlist(py_to_r(array$tolist()))
counts <- as.numeric(discoveries)
conditions <- function(params, data) {
  lambda <- numbers(params)
  data.frame(mean = counts - lambda, variance = (counts - lambda)^2 - lambda)
}
fit <- ml$MomentModel(r_to_py(conditions), counts, start = list(lambda = 3))$fit(rows = "independent")
as_r(fit$to_frame())

simulate <- function(params, rng) {
  set.seed(numbers(rng$integers(1000000000L)))
  as.numeric(arima.sim(list(ar = numbers(params)), length(lh), n.start = 100))
}
statistic <- function(x) acf(unlist(py_to_r(x)), 1, plot = FALSE)$acf[2]
model <- ml$IndirectInference(r_to_py(simulate), r_to_py(statistic), as.numeric(lh),
  start = list(rho = 0.5), bounds = list(rho = c(-0.9, 0.9))
)
estimates <- as_r(model$fit(paths = 50)$to_frame())
stopifnot(estimates$estimate > acf(lh, 1, plot = FALSE)$acf[2])
