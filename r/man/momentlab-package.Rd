\name{momentlab-package}
\alias{momentlab-package}
\alias{momentlab}
\alias{momentlab_python}
\title{Moment estimators for small samples}
\description{
R evaluates the formulas and keeps the results. The Python library momentlab computes, and its manual
describes the methods.

\tabular{ll}{
\code{\link{moment_fit}} \tab Instrumental variables, dynamic panels and any moment conditions \cr
\code{\link{auxiliary_fit}} \tab Estimates that use known facts about the population \cr
\code{\link{ma_fit}} \tab Moving averages \cr
\code{\link{covariance_fit}} \tab Factor models and other covariance structures \cr
\code{\link{indirect_fit}} \tab Any model that can be simulated \cr
\code{\link{block_length}} \tab Block lengths for a bootstrap
}
}
\usage{
momentlab_python()
}
\value{
\code{momentlab_python} loads Python, and returns a list of its \code{path} and of the library's
\code{version}.
}
\section{Finding Python}{
A Python that reticulate has loaded already is used. Otherwise the environment variable
\env{RETICULATE_PYTHON} decides. Without it, the first of these that has momentlab is used: the active
virtual or conda environment, a folder \file{.venv} in the working directory or above it, the
\file{.venv} of the clone that \command{make r-package} was run in, and the Python on the path.
}
\section{Errors and warnings}{
Every error has the class \code{momentlab_error}, and every warning \code{momentlab_warning}. A narrower
class tells the kind, as in \code{momentlab_input_error}:

\describe{
\item{Errors}{\code{input}, \code{identification}, \code{estimation}, \code{convex_hull}; \code{function}
for an error in a function of yours, which is kept as \code{parent}; and \code{python} if no suitable
Python is found.}
\item{Warnings}{\code{data}, \code{specification}, \code{identification}, \code{convergence},
\code{boundary}, \code{inadmissible}, \code{negative_weights} and \code{option}.}
}

A fit keeps the texts of its warnings in \code{fit$warnings}, and prints them.
}
\examples{
momentlab_python()$version

tryCatch(
  moment_fit(mpg ~ wt + hp | disp, mtcars),
  momentlab_identification_error = function(error) conditionMessage(error)
)
}
