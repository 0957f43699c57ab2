\name{fit}
\alias{fit}
\title{From a census to matrices, or from counts to a trend}
\description{
Turns a census into matrices, with the counts behind each rate. \code{unknown = NA} names fates that are left out.
A factor's levels give the order of the stages.

With \code{total} and \code{time}, the rows are counts of one population. The result then has the \code{growthRate} and its
\code{variance} (Dennis, Munholland & Scott 1991), for \code{coef} and \code{confint}. It is also a model that starts at the
last count and keeps its doubt, which any function takes.
}
\usage{
fit(census, ...,
  stage = NULL, fate = NULL, by = NULL, group = NULL, count = NULL, offspring = NULL,
  individual = NULL, time = NULL, total = NULL, observation_error = NULL,
  crowding = NULL, wide = NULL, gaps = NULL, vanished = NULL, recruits = NULL,
  pooled = NULL, dead = NULL, unknown = NULL, stages = NULL, sheet = NULL,
  switching = NULL, initial = NULL, tolerance = NULL, max_seconds = NULL, seed = NULL,
  threads = NULL, progress = NULL)
}
\arguments{
\item{census}{A data frame or a file, with an individual and its fate, or a count, on each row.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{stage}{The column of the stage; stage by default.}
\item{fate}{The column of the stage one step later; fate by default.}
\item{by}{Each value of this column, such as a year, is an environment.}
\item{group}{Each value of this column, such as a site, is a group with rates of its own.}
\item{count}{How many individuals a line stands for; none if each line is one.}
\item{offspring}{The offspring per head that are born into a stage.}
\item{individual}{Lines are sightings, and this column names the individual.}
\item{time}{Sightings and counts: the column of the time.}
\item{total}{Lines are counts of one population over time, and this column holds them.}
\item{observation_error}{Counts: tell errors of counting apart from variation in growth.}
\item{crowding}{Counts: let growth fall as the population rises.}
\item{wide}{A line is an individual, and these columns hold its stage at each census.}
\item{gaps}{Sightings: skip leaves out steps into a gap, and intervals of another length.}
\item{vanished}{Sightings: the fate of a whole plot that vanishes with no record of death.}
\item{recruits}{Sightings: share a stage's newcomers in proportion to a column, or among a stage of parents.}
\item{pooled}{Make one environment of all the years.}
\item{dead}{The words for death; dead by default.}
\item{unknown}{The words for a fate that is not known, and is left out; NA stands for any gap.}
\item{stages}{The stages in order, so that any other is an error; those of the table by default.}
\item{sheet}{The sheet of a workbook.}
\item{switching}{For \code{format} yaml: how the years follow each other; independent by default.}
\item{initial}{The starting population, in order or by stage; \code{"stable:500"} puts 500 at the stable structure.}
\item{tolerance}{The largest error accepted. A warning says if it is not reached.}
\item{max_seconds}{Stop after this long, with the best answer so far; 60 by default with \code{tolerance}.}
\item{seed}{The same seed gives the same result on any number of threads. By default it is drawn, so \code{set.seed} governs it.}
\item{threads}{Every core by default.}
\item{progress}{Whether to show the progress of long work, as at a console by default; or a function to give each report.}
}
\value{
A \link{popfun_result}.
}
\seealso{
\code{\link{uncertainty}}
}
\examples{
census <- data.frame(stage = "adult", fate = rep(c("adult", "dead"), 20), young = c(1, 1, 2, 0))
fit(census, stage = "stage", fate = "fate", offspring = c(adult = "young"))

counts <- data.frame(year = 2010:2019, pairs = c(57, 49, 44, 50, 52, 46, 43, 47, 40, 42))
trend <- fit(counts, time = "year", total = "pairs")
confint(trend)
simulate(trend, until = 10, paths = 200)
}
