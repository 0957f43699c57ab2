\name{popfun_result}
\alias{popfun_result}
\alias{popfun_estimate}
\title{Results and their numbers}
\description{
A result is a list with the keys of the command's JSON. It prints as the command's text, \code{as.data.frame} gives its numbers
one on each row, and \code{plot} draws it. Its matrices have the names of the stages. What a model does not have is \code{NULL}.

A quantity is a number with its \code{$error}, \code{$method} and \code{$converged}; \code{as.numeric} gives the value alone.
The error is that of the computation, and for a sampled method the half-width of a 95\% interval.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
result <- analyze(A, birth_rows = 1)
result$r0$error
head(as.data.frame(result))
}
