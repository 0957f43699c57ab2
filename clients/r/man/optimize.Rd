\name{optimize}
\alias{optimize}
\alias{coef.popfun_optimization}
\alias{plot.popfun_optimization}
\title{What is the best plan?}
\description{
The values of some parameters that make an aim least or greatest, within a budget or other constraints. The aim and each side of a
constraint are keys, parameters, or expressions of them. A call on a function is passed on to \code{\link[stats]{optimize}}.
}
\usage{
optimize(model, ...,
  minimize = NULL, maximize = NULL, over = NULL, subject_to = NULL, draws = NULL,
  table = NULL, years = NULL, frontier = NULL, plot = NULL, type = NULL, invader = NULL,
  from = NULL, below = NULL, cases = NULL, decline = NULL, after = NULL, until = NULL,
  count = NULL, paths = NULL, individuals = NULL, at = NULL, set = NULL, plan = NULL,
  switching = NULL, weights = NULL, birth_rows = NULL, birth_columns = NULL,
  initial = NULL, transpose = NULL, sheet = NULL, range = NULL, stages = NULL,
  infected = NULL, tolerance = NULL, max_seconds = NULL, seed = NULL, threads = NULL,
  progress = NULL)
}
\arguments{
\item{model}{A model as a list, a path or \code{"example:NAME"}: see \link{popfun}.}
\item{\dots}{Nothing: every option needs its whole name.}
% Written by clients/write-arguments from the options of the commands.
\item{minimize}{The aim of the best plan: a key, a parameter, or an expression of them.}
\item{maximize}{Or the aim to make greatest.}
\item{over}{What the plan chooses, as \code{list(nets = c(0, 20), fence = 0:1)}: a pair is a range, integers or a list choices.}
\item{subject_to}{A constraint of the plan, such as "cost <= 6".}
\item{draws}{Take each key's mean over so many draws of what the data leave open.}
\item{table}{Draws of parameters, as a data frame or a file with a column for each; a list of them for several chains.}
\item{years}{Take any independent environments as a sample of years. Observed years are taken so by default.}
\item{frontier}{Also give the best value at other limits of the budget.}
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
A \link{popfun_result} with the plan's \code{parameters}, its \code{value} and \code{gain}, the \code{constraints} with their shadow
prices, and \code{isGlobal}. \code{coef} gives the plan, and \code{plot} draws the best value against the budget, or with no budget
the plan. Any function takes the result as the model under that plan.
}
\seealso{
\code{\link{threshold}} for one parameter, and \code{\link{uncertainty}} to compare named plans.
}
\examples{
model <- list(
  parameters = list(nets = 0, drugs = 0, cost = "nets + 2 * drugs"),
  environments = list(always = list(births = "3 / (1 + nets) / (1 + drugs)", survival = 0.5))
)
best <- optimize(model, minimize = "r0", over = list(nets = c(0, 20), drugs = 0:3), subject_to = "cost <= 6")
coef(best)
plot(best)
}
