\name{uncertainty}
\alias{uncertainty}
\alias{fit}
\title{Censuses, and what the data leave open}
\description{
\code{fit} turns a census into matrices, with the counts behind each rate. \code{uncertainty} gives 95\% ranges of keys, from
laws on parameters, a \code{table} of draws, the individuals of a census, or with \code{years = TRUE} the fewness of the years.
}
\usage{
fit(census, ...)
uncertainty(model, ...)
}
\arguments{
\item{census}{A data frame or a file, with an individual and its fate on each row.}
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Options of the command, as in \code{birth_rows = 1}: see \link{popfun}.}
}
\value{
A \link{popfun_result}.
}
\examples{
census <- data.frame(stage = "adult", fate = rep(c("adult", "dead"), 20), young = c(1, 1, 2, 0))
fit(census, stage = "stage", fate = "fate", offspring = c(adult = "young"))
uncertainty(list(0.8, 1.3, 1.1, 0.9), switching = "independent", years = TRUE, report = "lambda")
}
