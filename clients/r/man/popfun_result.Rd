\name{popfun_result}
\alias{popfun_result}
\alias{popfun_estimate}
\alias{summary.popfun_result}
\alias{coef.popfun_result}
\alias{confint.popfun_result}
\alias{tidy}
\title{Results and their numbers}
\description{
A result is a list with the keys of the command's JSON. It prints as the command's text, \code{as.data.frame} gives its numbers
one on each row, and \code{plot} draws it. Its matrices have the names of the stages. What a model does not have is \code{NULL}.

A quantity is a number with its \code{$error}, \code{$method} and \code{$converged}; \code{as.numeric} gives the value alone.
The error is that of the computation, and for a sampled method the half-width of a 95\% interval.
It goes wherever a number does. What is computed from it, or joined with others, is a plain number.
}
\usage{
\method{summary}{popfun_result}(object, ...)
\method{coef}{popfun_result}(object, ...)
\method{confint}{popfun_result}(object, parm = NULL, level = 0.95, ...)
tidy(x, ...)
}
\arguments{
\item{object, x}{A result. \code{tidy} passes any other object on to the generic that broom uses.}
\item{parm}{The names or positions of the keys; all by default.}
\item{level}{Only 0.95.}
\item{\dots}{For \code{tidy}, broom's \code{conf.int} and \code{conf.level}, which can only be 0.95. Any other is refused.}
}
\value{
\code{summary} gives the verdict, the main numbers and the notes.

\code{coef} gives the estimates of a fit to counts.

\code{confint} gives the ranges that the data leave open, from such a fit, \code{\link{uncertainty}} or \code{bootstrap}. Any other result
has only the errors of its computation, which it gives with the warning \code{computation-only}.

\code{tidy} gives a data frame with a \code{term} and its \code{estimate} on each row, and \code{conf.low} and \code{conf.high}
where the data give ranges. For a result that is a table, such as paths or sensitivities, it is \code{as.data.frame}.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
result <- analyze(A, birth_rows = 1)
result$r0$error
summary(result)
tidy(result)
}
