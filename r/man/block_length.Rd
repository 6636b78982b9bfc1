\name{block_length}
\alias{block_length}
\title{Block lengths for a bootstrap}
\description{
Politis and White's (2004) rule, as corrected by Patton, Politis and White (2009).
}
\usage{
block_length(x)
}
\arguments{
\item{x}{A numeric vector, \code{ts}, matrix or data frame.}
}
\value{
A matrix with a row for each series. Its columns are the unrounded lengths for the \code{stationary}
bootstrap and for \code{circular} blocks.
}
\examples{
block_length(abs(diff(log(EuStockMarkets))))
}
