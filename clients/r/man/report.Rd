\name{report}
\alias{report}
\alias{example}
\title{A page with figures, and the built-in models}
\description{
\code{report} writes one self-contained HTML page. \code{example} lists the built-in models or prints one; a call with an
unquoted topic is passed on to \code{\link[utils]{example}} of R itself.
}
\usage{
report(model, output = tempfile("report-", fileext = ".html"), ...)
example(name = NULL, ...)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{output}{The file to write. By default a temporary one, which an interactive session opens.}
\item{name}{The name of a built-in model.}
\item{\dots}{Options of the command, as in \code{birth_rows = 1}: see \link{popfun}.}
}
\value{
\code{report} gives the path of the page, and \code{example} a \link{popfun_result}.
}
\examples{
file.size(report("example:songbird", tempfile(fileext = ".html")))
example("songbird")
}
