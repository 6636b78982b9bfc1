\name{inspect_fit}
\alias{inspect_fit}
\title{Further tests and tables of a fit}
\description{
Gives any attribute or method of the Python library's result, as a plain R value.
}
\usage{
inspect_fit(fit, what = NULL, ...)
}
\arguments{
\item{fit}{A fit of this package.}
\item{what}{A name. Without it, the names that this fit has are returned.}
\item{\dots}{The method's arguments.}
}
\details{
A fit holds no Python object, so the model is fitted again from the data that the fit has stored. That
takes as long as the first time. It is an error if the estimates then differ, as when a function of yours
uses a variable that has changed.

\tabular{ll}{
Every fit \tab \code{"wald_test"}, \code{"transform"} \cr
\code{moment_fit} \tab \code{"endogeneity_test"}, \code{"c_test"}, \code{"anderson_rubin"},
\code{"ratio_interval"}, \code{"weights"} \cr
Dynamic panels \tab \code{"serial_test"}, \code{"c_test"}, \code{"instruments"} \cr
\code{auxiliary_fit} \tab \code{"weights"}, \code{"unweighted"}, \code{"variance_saved"} \cr
\code{covariance_fit} \tab \code{"standardized_solution"}, \code{"modification_indices"},
\code{"score_tests"}, \code{"reliability"} \cr
\code{indirect_fit} \tab \code{"statistics"}, \code{"sensitivity"}
}
}
\value{A vector, matrix, data frame or list. A test has the class \code{htest}.}
\examples{
fit <- moment_fit(mpg ~ wt + hp | disp + drat + hp, mtcars, rows = "independent")
inspect_fit(fit, "endogeneity_test")
inspect_fit(fit, "wald_test", "wt = 100 * hp")
inspect_fit(fit, "transform", c(ratio = "wt / hp"))
}
