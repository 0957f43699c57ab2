\name{check}
\alias{check}
\title{The model as it was understood}
\description{
Validates a model, and gives its stages, parameters and matrices.
}
\usage{
check(model, ...,
  set = NULL, plan = NULL, switching = NULL, weights = NULL, birth_rows = NULL,
  birth_columns = NULL, initial = NULL, transpose = NULL, sheet = NULL, range = NULL,
  stages = NULL, infected = NULL, tolerance = NULL, max_seconds = NULL, seed = NULL,
  threads = NULL, progress = NULL)
}
\arguments{
\item{model}{A matrix, a list of matrices, a model as a list, a data frame, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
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
\code{\link{analyze}}
}
\examples{
check("example:deer-harvest")
}
