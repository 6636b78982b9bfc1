\name{indirect_fit}
\alias{indirect_fit}
\title{Indirect inference and simulated moments}
\description{
Finds the parameters at which simulated samples have the same statistics as the data.
}
\usage{
indirect_fit(simulate, statistic, data = NULL, start, ..., cluster)
}
\arguments{
\item{simulate}{A function of a named vector of parameters, which returns one sample like the data.}
\item{statistic}{A function of a sample, which returns at least as many numbers as there are parameters.}
\item{data}{Anything that \code{statistic} takes. The bootstrap needs vectors, matrices or data frames.}
\item{start}{Starting values, whose names are the parameters'.}
\item{\dots}{Options by name: \code{bounds} such as \code{list(rho = c(-1, 1))}, \code{fixed},
\code{paths} (10 by default), \code{seed}, \code{weight}, \code{cov} (\code{"simulated"},
\code{"bootstrap"} or a matrix), \code{block}, \code{draws}, \code{starts}, \code{restarts},
\code{progress}, and \code{observed} for statistics without their data.}
\item{cluster}{Clusters for the bootstrap, as in \code{\link{moment_fit}}.}
}
\section{Random numbers}{
R's generator is seeded before each call of \code{simulate}, so that a path has the same shocks at all
parameters. Do not call \code{set.seed} there, and draw the same numbers whatever the parameters: for
example, give \code{arima.sim} its \code{n.start}. The option \code{seed} decides the paths. Your own
stream of random numbers is left as it was.
}
\value{A fit; see \link{momentlab_fit}. Its fitted values and residuals are those of the statistics.}
\examples{
# An autocorrelation, without the bias that it has in a short series.
simulate <- function(params) arima.sim(list(ar = params["rho"]), length(lh), n.start = 100)
statistic <- function(x) acf(x, 1, plot = FALSE)$acf[2]
statistic(lh)
indirect_fit(simulate, statistic, lh, c(rho = 0.5), bounds = list(rho = c(-0.9, 0.9)), paths = 50)
}
