\name{uncertainty}
\alias{uncertainty}
\title{What do the data leave open?}
\description{
95\% ranges of keys, from laws on parameters, a \code{table} of draws, the individuals of a census, and the fewness of
observed years. \code{years = FALSE} leaves that last out, and \code{years = TRUE} counts it for any independent environments.

Where the model has \code{observations}, its laws are priors and the draws are from the posterior. \code{report} may name
parameters, \code{each = TRUE} gives the draws, and \code{until} adds a \code{forecast} of the observed columns.
}
\usage{
uncertainty(model, ...,
  report = NULL, draws = NULL, table = NULL, years = NULL, each = NULL, plans = NULL,
  least = NULL, shard = NULL, type = NULL, invader = NULL, from = NULL, below = NULL,
  cases = NULL, decline = NULL, after = NULL, until = NULL, count = NULL, paths = NULL,
  individuals = NULL, at = NULL, set = NULL, plan = NULL, switching = NULL,
  weights = NULL, birth_rows = NULL, birth_columns = NULL, initial = NULL,
  transpose = NULL, sheet = NULL, range = NULL, stages = NULL, infected = NULL,
  tolerance = NULL, max_seconds = NULL, seed = NULL, threads = NULL, progress = NULL)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{report}{Any numbers that \code{keys()} lists, or parameters, named flows and stages; growthRate,lambda,r0 by default.}
\item{draws}{How many models to draw; 1000 by default.}
\item{table}{Draws of parameters, as a data frame or a file with a column for each; a list of them for several chains.}
\item{years}{Take any independent environments as a sample of years. Observed years are taken so by default.}
\item{each}{Also give every path or draw. The data frame of the result is then those.}
\item{plans}{Compare the model's plans on the same draws, by the first key.}
\item{least}{The best plan is that with the lowest first key, and not the highest.}
\item{shard}{Give only one of several consecutive parts, as \code{"2/8"}, for \code{join}.}
\item{type}{For typeR0: the stages whose births are divided.}
\item{invader}{For invasionR0: the infected compartments that invade.}
\item{from}{For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default.}
\item{below}{For risk: the size to fall under. For occupancy: the size that makes a group occupied.}
\item{cases}{The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks.}
\item{decline}{For declineRisk: the share of the start that is lost, as 0.3 for 30\%.}
\item{after}{For risk and expectedMinimum: look only at this time and later.}
\item{until}{For risk and other keys of paths: the last time.}
\item{count}{For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default.}
\item{paths}{For risk and other keys of paths: how many paths; by default as many as the error needs.}
\item{individuals}{Add the chance of single births and deaths. The risk of a model without flows has it by default.}
\item{at}{Freeze a trend or a history at this time; for effectiveR, the time on the path.}
\item{set}{Overrides parameters, as \code{c(harvest = 0.2)}.}
\item{plan}{Takes the values of one of the model's plans.}
\item{switching}{How several matrices follow each other.}
\item{weights}{The chances of independent matrices, in order or by name; equal by default.}
\item{birth_rows}{The rows that hold births: names, or positions from 1.}
\item{birth_columns}{The columns that hold births. One of the two alone means all of the other.}
\item{initial}{The starting population, in order or by stage; \code{"stable:500"} puts 500 at the stable structure.}
\item{transpose}{The matrices' rows are the stage now.}
\item{sheet}{The one sheet to read of each workbook.}
\item{range}{The cells to read of each sheet or text file.}
\item{stages}{Puts labelled stages in this order, or else names the stages.}
\item{infected}{The infected species of an SBML file, or compartments of a model file.}
\item{tolerance}{The largest error accepted. A warning says if it is not reached.}
\item{max_seconds}{Stop after this long, with the best answer so far; 60 by default with \code{tolerance}.}
\item{seed}{The same seed gives the same result on any number of threads. By default it is drawn, so \code{set.seed} governs it.}
\item{threads}{Every core by default.}
\item{progress}{Whether to show the progress of long work, as at a console by default; or a function to give each report.}
}
\value{
A \link{popfun_result}, whose ranges \code{confint} gives.
}
\seealso{
\code{\link{fit}}, \code{\link{analyze}}
}
\examples{
years <- list(0.8, 1.3, 1.1, 0.9)
confint(uncertainty(years, switching = "independent", years = TRUE, report = "lambda"))
}
