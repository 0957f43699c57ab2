\name{join}
\alias{join}
\title{One run from its shards}
\description{
Merges the shards of a run into its whole result, ranges included. It refuses a set in which one is missing, repeated or from
another run. The data frames of \code{\link{sweep}} and \code{\link{batch}} are joined with \code{rbind}.
}
\usage{
join(shards, ...,
  each = NULL, progress = NULL)
}
\arguments{
\item{shards}{A list of results of \code{\link{uncertainty}} with \code{shard}; or the paths of the JSON files that the command wrote
for the shards of \code{uncertainty}, \code{sweep} or \code{batch}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{each}{Also give every path or draw. The data frame of the result is then those.}
\item{progress}{Whether to show the progress of long work, as at a console by default; or a function to give each report.}
}
\value{
What the whole run would have given: a \link{popfun_result}, or a data frame of rows.
}
\seealso{
\code{\link{uncertainty}}
}
\examples{
years <- list("2001" = 0.8, "2002" = 1.3, "2003" = 1.1, "2004" = 0.9)
part <- function(shard) uncertainty(years, switching = "independent", report = "lambda", shard = shard)
confint(join(lapply(c("1/2", "2/2"), part)))
}
