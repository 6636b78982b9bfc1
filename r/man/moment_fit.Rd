\name{moment_fit}
\alias{moment_fit}
\title{GMM and empirical likelihood, from a formula or a function}
\description{
Fits a linear model with instruments, a dynamic panel, or moment conditions that you write.
}
\usage{
moment_fit(model, data = NULL, method = "gmm", ..., subset, weights, cluster, unit, time,
           absorb, na.action = getOption("na.action", "na.omit"), gmm_lags = NULL,
           jacobian = NULL)
}
\arguments{
\item{model}{A formula \code{y ~ x + w | x + z}, with the regressors before the bar and all instruments
after it. A dot after the bar stands for the regressors. Or a function of \code{(params, data)} that
returns a matrix with a row for each observation and a column for each moment.}
\item{data}{A data frame, a tibble, a \code{ts} or plm's \code{pdata.frame}. A function gets it as it
is, so it may then be anything.}
\item{method}{\code{"gmm"} in two steps, \code{"onestep"} (two-stage least squares), \code{"iterated"},
\code{"cue"}, \code{"liml"}, \code{"el"} (empirical likelihood), \code{"et"} (exponential tilting) or
\code{"cr"} (Cressie-Read).}
\item{\dots}{Options by name; see below. A dot may stand for an underscore.}
\item{subset, na.action}{As in \code{\link{lm}}. They are for formulas, and \code{subset} may
choose a row only once. A series may lack values only at its ends.}
\item{weights}{A weight for each row. Rows of weight zero are left out.}
\item{cluster}{Each row's cluster, in one way or two. This and the other keys may be written
\code{firm}, \code{"firm"} or \code{~ firm}, or be the values themselves.}
\item{unit, time}{Both make the rows a panel, and \code{time} alone a series.}
\item{absorb}{Columns whose fixed effects are taken out, such as \code{~ firm + state:year}.}
\item{gmm_lags}{Makes the model a dynamic panel, and says which lags are its instruments:
\code{~ lag(y, 2:99)} as in \code{pgmm}, or the first and last lag as in \code{list(y = c(2, Inf))}.}
\item{jacobian}{For a function, another of \code{(params, data)} that returns the derivatives of the
moments' means (moments by parameters), or of each row (rows by moments by parameters).}
}
\section{Lags}{
In a formula, \code{lag(x, k)} is the value \code{k} periods earlier, \code{lead(x, k)} the value
\code{k} periods later, and \code{diff(x, k)} is \code{x - lag(x, k)}. They stay within a unit and
respect its gaps, and \code{lag(x, 1:2)} gives two columns. This is plm's sign, and the opposite of that of
\code{stats::lag}. A period is the step between the data's times, so with only even years it is two years.

Lags are taken before \code{subset}. A dynamic panel then takes its differences and instruments from the
rows that are left.
}
\section{Options}{
\describe{
\item{\code{start}}{For a function, the starting values. Their names are those of \code{params}.}
\item{\code{bounds}}{Such as \code{list(rho = c(-1, 1), sigma = c(0, Inf))}.}
\item{\code{rows}}{\code{"independent"} or \code{"series"}. By default a \code{ts} and a bare vector or
matrix are series, and a data frame has independent rows unless neighbours are clearly related.}
\item{\code{cov_type}}{\code{"auto"} gives errors that hold in small samples, such as CR2 for clusters.
\code{"plain"} gives the textbook ones for clusters and series, \code{"classical"} those of \code{lm} and \code{ivreg},
\code{"hac"} a kernel's, and \code{"newey-windmeijer"} those of \code{"cue"} for many moments.}
\item{\code{kernel}, \code{bandwidth}, \code{prewhite}}{For \code{"hac"}. The kernel is
\code{"bartlett"}, \code{"parzen"} or \code{"qs"}.}
\item{\code{block}}{The length of the blocks in which a series is weighted.}
\item{\code{bias_correct}}{\code{TRUE} subtracts the bias of order 1/n.}
\item{\code{gamma}, \code{center}, \code{first_weight}}{The parameter of \code{"cr"}, whether GMM's
weight is centred, and the weight of its first step.}
\item{\code{starts}, \code{restarts}}{The number of starts to search from, and of those tried after a
failure.}
\item{\code{system}, \code{collapse}, \code{time_effects}}{For a dynamic panel: add the equations in
levels, use one instrument for each lag, and add a dummy for each period.}
}
}
\value{A fit; see \link{momentlab_fit}. With instruments, \code{fit$first_stage} has their strength.}
\examples{
fit <- moment_fit(mpg ~ wt | disp + drat, mtcars, "el", rows = "independent")
summary(fit)

# Counts whose mean and variance are both lambda.
moments <- function(params, counts) {
  gap <- counts - params["lambda"]
  cbind(mean = gap, variance = gap^2 - params["lambda"])
}
moment_fit(moments, warpbreaks$breaks \%/\% 6, start = c(lambda = 3), rows = "independent")

if (requireNamespace("plm", quietly = TRUE)) {
  data("EmplUK", package = "plm")
  moment_fit(log(emp) ~ lag(log(emp)) + log(wage), EmplUK, unit = firm, time = year,
             gmm_lags = ~ lag(log(emp), 2:99))
}
}
