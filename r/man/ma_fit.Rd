\name{ma_fit}
\alias{ma_fit}
\alias{predict.momentlab_ma}
\title{Moving averages}
\description{
Fits a moving average to one series or several, by exact likelihood or by indirect inference from an
autoregression (Ghysels, Khalaf and Vodounou 1994).
}
\usage{
ma_fit(x, order = 1, method = "ml", ...)

\method{predict}{momentlab_ma}(object, n.ahead = 1L, se.fit = TRUE, ...)
}
\arguments{
\item{x}{A numeric vector, \code{ts}, matrix or data frame. Missing values at the ends are trimmed, and
one inside is an error.}
\item{order}{The number of lagged innovations.}
\item{method}{\code{"ml"}, as \code{\link{arima}}; \code{"wald"} or \code{"score"} for indirect inference;
\code{"als"}, \code{"gzw"}, \code{"durbin"} or \code{"hannan-rissanen"}.}
\item{\dots}{For \code{ma_fit}, options by name: a known \code{mean} or \code{variance}, the
autoregression's \code{lags}, \code{weight}, \code{paths}, \code{pooled}, \code{seed}, \code{start}, and
\code{cov_type} (\code{"robust"} or \code{"nonrobust"}).}
\item{object}{A fit.}
\item{n.ahead}{The number of periods to forecast.}
\item{se.fit}{Whether to return standard errors too.}
}
\value{
A fit; see \link{momentlab_fit}. Its coefficients have \code{arima}'s names and signs, and end with the
innovations' variance \code{sigma2}. Residuals are a \code{ts}, and \code{predict} returns \code{pred}
and \code{se} as for \code{arima}.
}
\references{Ghysels, E., Khalaf, L. and Vodounou, C. (1994). Simulation based inference in moving average
models.}
\examples{
fit <- ma_fit(diff(Nile))
summary(fit)
predict(fit, n.ahead = 2)
}
