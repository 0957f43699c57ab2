\name{example}
\alias{example}
\title{The built-in models}
\description{
Lists the built-in models, or gives one. Any function takes one as \code{"example:NAME"}.
A call about a topic of R's help, such as \code{example("mean")}, is passed on to \code{\link[utils]{example}}.
}
\usage{
example(name = NULL, ...)
}
\arguments{
\item{name}{The name of a built-in model, or a topic.}
\item{\dots}{Arguments of \code{\link[utils]{example}}.}
}
\value{
A \link{popfun_result}.
}
\seealso{
\code{\link{check}}
}
\examples{
example("songbird")
}
