\name{simulate}
\alias{simulate}
\title{What might happen?}
\description{
Follows a starting population. With \code{below}, the chance of single births and deaths counts wherever it can,
unless \code{individuals = FALSE}. In continuous time \code{step} sets the time between reports, and with \code{each = TRUE}
\code{as.data.frame} of the result is every path, as a long table.
A call that is meant for \code{\link[stats]{simulate}} of R itself is passed on.

Each path draws its own parameters from \code{uncertain} and a census, so the bands are a forecast; \code{best_estimate = TRUE} holds them.
For a listing, ask \code{\link{analyze}} for the key \code{"declineRisk"} with \code{decline = 0.3}, or for \code{"expectedMinimum"}.
With groups, each time also has \code{groups} and \code{occupancy}; the keys are \code{"byGroup"} and \code{"occupancy"}.
}
\usage{
simulate(model, ...,
  until = NULL, step = NULL, paths = NULL, individuals = NULL, below = NULL,
  after = NULL, best_estimate = NULL, count = NULL, generations = NULL, each = NULL,
  plot = NULL, set = NULL, plan = NULL, switching = NULL, weights = NULL,
  birth_rows = NULL, birth_columns = NULL, initial = NULL, transpose = NULL,
  sheet = NULL, range = NULL, stages = NULL, infected = NULL, tolerance = NULL,
  max_seconds = NULL, seed = NULL, threads = NULL, progress = NULL)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{until}{The last time; 50 by default.}
\item{step}{Continuous time: report this often; 1 by default.}
\item{paths}{How many paths; 1000 by default.}
\item{individuals}{Add the chance of single births and deaths. The risk of a model without flows has it by default.}
\item{below}{Give the share of paths that have fallen under this size.}
\item{after}{With \code{below}: look only at this time and later.}
\item{best_estimate}{Hold the model's numbers at their values. Otherwise each path draws its own from \code{uncertain} and a census.}
\item{count}{The stages that make up the total; all by default.}
\item{generations}{Split the population into N generations, and estimate R0 from them.}
\item{each}{Also give every path or draw. The data frame of the result is then those.}
\item{plot}{Also save the figure in this SVG file.}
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
\code{\link{extinction}}
}
\examples{
set.seed(1)
plot(simulate("example:orchid", until = 30))
}
