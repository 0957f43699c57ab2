\name{uncertainty}
\alias{uncertainty}
\alias{fit}
\title{Censuses, and what the data leave open}
\description{
\code{fit} turns a census into matrices, with the counts behind each rate. \code{uncertainty} gives 95\% ranges of keys, from
laws on parameters, a \code{table} of draws (a list of them for several chains), the individuals of a census, and the fewness of
observed years. \code{years = FALSE} leaves that last out, and \code{years = TRUE} counts it for any independent environments.

In \code{fit}, \code{unknown = NA} names fates that are left out, and \code{gaps = "skip"} links only consecutive censuses.
\code{vanished} says whether those who vanish with their whole plot are \code{"dead"} or \code{"unknown"}. \code{wide} names the columns
of a table with one for each census, and \code{count = "none"} passes over a column that looks like a count.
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
