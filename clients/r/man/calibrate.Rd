\name{calibrate}
\alias{calibrate}
\title{What do the counts say?}
\description{
Fits a model to its \code{observations} by maximum likelihood, and gives the 95\% profile ranges of its parameters and of the keys
in \code{report}. A data frame may stand as the \code{file} of the observations, and a \code{Date} as their \code{origin}.
The warnings \code{poor-fit}, \code{not-identified} and \code{several-optima} say when the ranges cannot be trusted.
}
\usage{
calibrate(model, ...,
  estimate = NULL, report = NULL, plot = NULL, type = NULL, invader = NULL, from = NULL,
  below = NULL, cases = NULL, decline = NULL, after = NULL, until = NULL, count = NULL,
  paths = NULL, individuals = NULL, at = NULL, set = NULL, plan = NULL,
  switching = NULL, weights = NULL, birth_rows = NULL, birth_columns = NULL,
  initial = NULL, transpose = NULL, sheet = NULL, range = NULL, stages = NULL,
  infected = NULL, tolerance = NULL, max_seconds = NULL, seed = NULL, threads = NULL,
  progress = NULL)
}
\arguments{
\item{model}{A model with \code{observations}, in any \link[=popfun]{form}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{estimate}{The parameters to estimate; by default those of \code{uncertain}, within the bounds of their laws.}
\item{report}{Any numbers that \code{keys()} lists, to give with their ranges; r0 or growthRate by default.}
\item{plot}{Also save the figure in this SVG file.}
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
A \link{popfun_calibration}, which has R's usual methods. Any function takes it as the fitted model.
}
\seealso{
\code{\link{uncertainty}} for the posterior, and \code{\link{fit}} for the trend of yearly counts.
}
\examples{
cases <- data.frame(day = 7 * 1:8, reports = c(5, 12, 45, 104, 197, 161, 83, 24))
model <- list(
  time = "continuous", compartments = list(S = 2000, I = 2), infected = "I",
  parameters = list(beta = 0.5, reported = 0.5),
  uncertain = list(
    beta = list(law = "uniform", min = 0.2, max = 2),
    reported = list(law = "uniform", min = 0, max = 1)
  ),
  flows = list(
    list(from = "S", to = "I", rate = "beta * S * I / 2000", name = "cases"),
    list(from = "I", each = 0.2)
  ),
  observations = list(
    file = cases, time = "day",
    columns = list(reports = list(law = "poisson", mean = "reported * cases"))
  )
)
outbreak <- calibrate(model)
confint(outbreak)
plot(outbreak)
predict(outbreak, until = 70, draws = 200)
}
