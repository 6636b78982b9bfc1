\name{momentlab_fit}
\alias{momentlab_fit}
\alias{confint.momentlab_fit}
\alias{predict.momentlab_fit}
\alias{plot.momentlab_fit}
\alias{tidy.momentlab_fit}
\alias{tidy}
\alias{glance}
\alias{explain}
\title{What a fit can do}
\description{
A fit is a plain list, which \code{\link{saveRDS}} can store. It has methods for \code{print},
\code{summary}, \code{coef}, \code{vcov}, \code{confint}, \code{nobs}, \code{residuals} and \code{plot},
and where they apply for \code{fitted}, \code{predict}, \code{update}, \code{terms},
\code{model.matrix} and \code{logLik}. \code{tidy} and \code{glance}
give tables, and \code{explain} a paragraph for a paper, with references. \code{lmtest::coeftest} works
too, and \code{\link{inspect_fit}} gives the rest.
}
\usage{
\method{confint}{momentlab_fit}(object, parm, level = 0.95, ...)
\method{predict}{momentlab_fit}(object, newdata = NULL, type = c("link", "response"), ...)
\method{plot}{momentlab_fit}(x, parm, level = 0.95, main = x$title, ...)
\method{tidy}{momentlab_fit}(x, conf.int = FALSE, conf.level = 0.95, ...)
}
\arguments{
\item{object, x}{A fit.}
\item{parm}{The coefficients' names or numbers. By default all.}
\item{level, conf.level}{The intervals' coverage.}
\item{newdata}{The regressors' variables, and for lags any unit and time.}
\item{type}{For a logit or Poisson model, as in \code{\link{predict.glm}}.}
\item{main}{The plot's title.}
\item{conf.int}{Whether to add intervals.}
\item{\dots}{For \code{plot}, graphical parameters.}
}
\details{
\code{plot} draws the estimates with their intervals.

Each coefficient may have its own degrees of freedom, which \code{fit$df} holds. \code{df.residual} gives
the smallest. \code{fit$test} is the test of the model, and \code{fit$converged} says whether every search
met its tolerance.

Most methods need no Python. Those that do are \code{predict} with lags or for factor scores,
\code{anova}, scaled residuals, and \code{confint} at a level other than 0.95 where the intervals are not
symmetric.
}
\examples{
fit <- moment_fit(weight ~ Time + Diet, ChickWeight, cluster = Chick)
tidy(fit, conf.int = TRUE)
glance(fit)
predict(fit, data.frame(Time = 10, Diet = "3"))
plot(fit)
explain(fit)
}
