\name{keys}
\alias{keys}
\title{Every number that can be asked for}
\description{
The keys of \code{report} and \code{of}, with their meanings.
}
\usage{
keys()
}
\value{
A \link{popfun_result}.
}
\seealso{
\code{\link{analyze}}
}
\examples{
head(as.data.frame(keys()))
}
