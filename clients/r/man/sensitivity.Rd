\name{sensitivity}
\alias{sensitivity}
\alias{threshold}
\alias{compare}
\title{Which rate matters, and how much is enough?}
\description{
\code{sensitivity} gives the sensitivities and elasticities of a key. \code{threshold} gives the value of a parameter at which
the growth rate is zero, or the key \code{of} is \code{equals}. \code{compare} says how much of the difference between two
models each rate accounts for.
}
\usage{
sensitivity(model, ..., of = NULL)
threshold(model, parameter, ...)
compare(first, second = NULL, ...)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{of}{A key; by default the growth rate.}
\item{parameter}{The name of a parameter of the model.}
\item{first, second}{Two models; or one, and other values of its parameters in \code{with}.}
\item{\dots}{Options of the command, as in \code{birth_rows = 1}: see \link{popfun}.}
}
\value{
A \link{popfun_result}.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
sensitivity(A, of = "r0", birth_rows = 1)$elasticity$overall$births
threshold("example:deer-harvest", "harvest")
compare(A, A * c(1, 0.9))$contribution$overall
}
