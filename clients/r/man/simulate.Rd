\name{simulate}
\alias{simulate}
\alias{sweep}
\alias{batch}
\title{Paths, grids and many models}
\description{
\code{simulate} follows a starting population. With \code{below}, the chance of single births and deaths counts wherever it can,
unless \code{individuals = FALSE}. In continuous time \code{step} sets the time between reports, and with \code{each = TRUE}
\code{as.data.frame} of the result is every path, as a long table. \code{sweep} gives the keys in \code{report} on a grid of parameters, and
\code{batch} gives them for many models in one process. Calls that are meant for \code{\link[stats]{simulate}} and
\code{\link[base]{sweep}} of R itself are passed on.
}
\usage{
simulate(model, ...)
sweep(model, ..., vary = NULL, points = NULL)
batch(models, ...)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{vary}{A named list of the values of parameters.}
\item{points}{A data frame with the values of parameters on each row.}
\item{models}{A list of matrices or of models, or a table with a matrix on each row.}
\item{\dots}{Options of the command, as in \code{birth_rows = 1}: see \link{popfun}.}
}
\value{
\code{simulate} gives a \link{popfun_result}. The others give a data frame, with each quantity beside its error, which \code{plot} draws.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
plot(simulate("example:orchid", until = 30))
plot(sweep("example:deer-harvest", vary = list(harvest = 0:5 / 10), report = "r0"))
batch(list(a = A, b = A * 0.9), birth_rows = "young", report = c("lambda", "r0"))
}
