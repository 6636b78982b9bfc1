\name{covariance_fit}
\alias{covariance_fit}
\alias{permanent_transitory}
\alias{random_effects}
\alias{anova.momentlab_covariance}
\alias{predict.momentlab_covariance}
\alias{residuals.momentlab_covariance}
\title{Factor models and other covariance structures}
\description{
Fits a model for the covariances of continuous variables, and can subtract the estimates' second-order
bias (Prokhorov 2010).
}
\usage{
covariance_fit(model, data, method = "qmle", ...)

permanent_transitory(periods = NULL, ...)
random_effects(periods = NULL, ...)

\method{anova}{momentlab_covariance}(object, other, ...)
\method{predict}{momentlab_covariance}(object, method = "regression", ...)
\method{residuals}{momentlab_covariance}(object, type = "raw", ...)
}
\arguments{
\item{model}{lavaan's syntax, with the defaults of its \code{sem}; \code{permanent_transitory()} or
\code{random_effects()} for a panel; or a function from a named vector to a covariance matrix.}
\item{data}{A data frame or a matrix. With the option \code{nobs}, a covariance matrix.}
\item{method}{\code{"qmle"} (Gaussian likelihood), \code{"ewmd"} (equal weights), \code{"gmm"} or
\code{"el"}. For factor scores, \code{"regression"} or \code{"bartlett"}.}
\item{\dots}{Options by name; see below. A dot may stand for an underscore, as in \code{std.lv}.}
\item{periods}{The number of periods. By default the data decide.}
\item{object, other}{Fits. For \code{anova}, one must be nested in the other.}
\item{type}{\code{"raw"}, \code{"cor"} or \code{"standardized"}.}
}
\section{Options}{
\describe{
\item{As in lavaan}{\code{group}, \code{group.equal}, \code{group.partial}, \code{meanstructure},
\code{std.lv}, \code{std.ov}, \code{orthogonal} and \code{fixed.x}.}
\item{\code{growth}, \code{auto}}{\code{growth = TRUE} has the defaults of lavaan's \code{growth}, and
\code{auto = FALSE} those of \code{lavaan}.}
\item{\code{fiml}}{\code{TRUE} keeps incomplete rows, by full-information maximum likelihood.}
\item{\code{cov_type}}{\code{"normal"}, \code{"sandwich"}, \code{"mlm"}, \code{"mlr"} or
\code{"bootstrap"}, with the options \code{bootstrap}, \code{interval}, \code{bollen_stine} and
\code{seed}.}
\item{\code{bias_correct}}{\code{TRUE} subtracts the bias of order 1/n.}
\item{\code{unit}, \code{time}, \code{columns}}{The names of a long panel's columns.}
\item{\code{start}, \code{demean}, \code{nobs}}{Starting values; \code{FALSE} if the means are known to be
zero; the number of rows behind a covariance matrix.}
\item{Of the structures}{\code{loadings}, and for \code{permanent_transitory} also \code{ar}, \code{ma},
\code{random_walk} and \code{times}.}
}
}
\value{
A fit; see \link{momentlab_fit}. \code{fit$fit_measures} has the indices under lavaan's names, and
\code{fit$labels} the parameters' labels. \code{fitted} gives the model's covariance matrix (one below
the other for groups), \code{predict} the factor scores, and \code{anova} a test of class \code{htest}.
}
\references{Prokhorov, A. (2010). Second order bias of quasi-MLE for covariance structure models.}
\examples{
fit <- covariance_fit("climate =~ rating + complaints + learning + raises", attitude)
summary(fit)
inspect_fit(fit, "standardized_solution")

growth <- as.data.frame(Loblolly)
covariance_fit(random_effects(), growth, unit = "Seed", time = "age", columns = "height")
}
