\name{sensitivity}
\alias{sensitivity}
\title{Which rate matters most?}
\description{
The sensitivities and elasticities of the key \code{of}, by default the growth rate.
}
\usage{
sensitivity(model, ...,
  of = NULL, type = NULL, invader = NULL, from = NULL, below = NULL, cases = NULL,
  decline = NULL, after = NULL, until = NULL, count = NULL, paths = NULL,
  individuals = NULL, at = NULL, phases = NULL, set = NULL, plan = NULL,
  switching = NULL, weights = NULL, birth_rows = NULL, birth_columns = NULL,
  initial = NULL, transpose = NULL, sheet = NULL, range = NULL, stages = NULL,
  infected = NULL, tolerance = NULL, max_seconds = NULL, seed = NULL, threads = NULL,
  progress = NULL)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{of}{Any number that \code{keys()} lists, or a parameter, a named flow or a stage; growthRate by default.}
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
\item{phases}{Seasonal continuous time: also split each elasticity among N equal parts of the period.}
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
A \link{popfun_result}.
}
\seealso{
\code{\link{compare}}, \code{\link{threshold}}
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
sensitivity(A, of = "r0", birth_rows = 1)$elasticity$overall$births
}
