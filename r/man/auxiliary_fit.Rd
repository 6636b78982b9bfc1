\name{auxiliary_fit}
\alias{auxiliary_fit}
\alias{known_moments}
\title{Estimates that use known facts about the population}
\description{
Weights the rows so that the sample agrees with what is known, such as a census's mean age, and
estimates a mean, quantile or regression with those weights (Crudu 2010).
}
\usage{
auxiliary_fit(model, data = NULL, auxiliary, method = "el", ..., family = "linear", subset,
              weights, cluster, unit, time,
              na.action = getOption("na.action", "na.omit"), jacobian = NULL)

known_moments(data, means = NULL, quantiles = NULL, shares = NULL)
}
\arguments{
\item{model}{A formula, such as \code{y ~ 1} for a mean or \code{y ~ x + w | x + z} with instruments. Or
a function of \code{(params, data)} that returns a column of estimating equations for each parameter.}
\item{data, subset, cluster, unit, time, na.action}{As in \code{\link{moment_fit}}.}
\item{auxiliary}{Known means, as in \code{c(age = 41.5)}. Or moments whose mean is known to be zero: a
formula such as \code{~ I(age - 41.5)}, or their values for each row, as from \code{known_moments}.}
\item{method}{\code{"el"}, \code{"et"}, \code{"eu"} (Euclidean), \code{"cr"}, \code{"gmm"},
\code{"smith"} or \code{"unweighted"}.}
\item{\dots}{Options by name: \code{q} for the levels of quantiles, \code{start} for a function,
\code{known_se} or \code{known_cov} if the facts are estimates themselves, \code{rows}, \code{cov_type},
\code{gamma} and \code{adjusted}; and for a series \code{block}, \code{step}, \code{circular},
\code{bandwidth}, \code{kernel} and \code{prewhite}.}
\item{family}{\code{"linear"}, \code{"logit"}, \code{"poisson"}, \code{"huber"} or \code{"quantile"}.
R's \code{gaussian}, \code{binomial} and \code{poisson} serve too. Quantiles take the formula
\code{y ~ 1}, and only the linear and Huber families take an offset.}
\item{weights}{A survey's design weights.}
\item{jacobian}{For a function, another that returns each row's derivatives (rows by equations by
parameters).}
\item{means}{Such as \code{c(age = 41.5)}.}
\item{quantiles}{Such as \code{list(age = c("50\%" = 39))}.}
\item{shares}{Such as \code{list(region = c(north = 0.3, south = 0.7))}.}
}
\value{
\code{auxiliary_fit} returns a fit; see \link{momentlab_fit}. \code{inspect_fit(fit, "weights")} gives the
weights. \code{known_moments} returns a data frame with a column for each fact.
}
\references{Crudu, F. (2010). Z-estimators and auxiliary information under weak dependence.}
\examples{
# Ozone was measured on 116 days, and the temperature on all 153.
known <- c(Temp = mean(airquality$Temp))
summary(auxiliary_fit(Ozone ~ 1, airquality, known, rows = "independent"))

known <- known_moments(mtcars, shares = list(am = c("1" = 0.5)))
auxiliary_fit(mpg ~ wt, mtcars, known, rows = "independent")
}
