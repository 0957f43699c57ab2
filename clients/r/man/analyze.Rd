\name{analyze}
\alias{analyze}
\alias{extinction}
\alias{keys}
\alias{check}
\title{Will it grow, and will it die out?}
\description{
\code{analyze} gives the growth rate, R0 and the verdict, or with \code{report} any of the keys that \code{keys} lists.
A list of models goes to \code{\link{batch}}. \code{extinction} gives the chance of dying out, its rate and its mean time.
\code{check} gives the model as it was understood.
}
\usage{
analyze(model, ...)
extinction(model, ...)
check(model, ...)
keys()
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Options of the command, as in \code{birth_rows = 1}: see \link{popfun}.}
}
\value{
A \link{popfun_result}.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
as.numeric(analyze(A, birth_rows = "young")$r0)
analyze(list(wet = A, dry = A / 2), switching = "independent", birth_rows = 1)$growthRate
extinction(A, birth_rows = 1, initial = c(0, 5), times = 1:10)$extinctionProbability
}
