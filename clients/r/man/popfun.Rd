\name{popfun}
\alias{popfun}
\alias{popfun-package}
\title{Growth, R0 and extinction in seasonal and random environments}
\description{
Each function runs the command of its name, and takes a model in one of these forms.
\itemize{
\item A matrix or a table, with the stage now in columns. Its dimnames become the stages.
If they are called \code{from} and \code{to}, it is read as they say.
\item A list of matrices, or an array of them: the environments. Say how they follow each other with
\code{switching = "independent"} or \code{"cycle"}, and give any \code{weights}.
Those named \code{U}, \code{F} and \code{C} are the parts of one matrix.
\item A list with the fields of a model file. A data frame may stand wherever a file may.
\item A data frame: a matrix, a long table with the columns \code{from}, \code{to} and \code{value}, or a life table.
\item A \code{lefkoMat} of lefko3, or a \code{CompadreMat} or \code{CompadreDB} of Rcompadre, with its births.
The matrices of one population are its environments, and \code{\link{batch}} takes those of many.
\item The paths of files, or \code{"example:NAME"}.
}
Every option of a command is an argument, with underscores for hyphens: \code{birth_rows = "young"},
\code{tolerance = 1e-8}, \code{max_seconds = 5}, \code{individuals = TRUE}, \code{set = c(harvest = 0.2)}.
R0 needs to know which cells are births: name them with \code{birth_rows} and \code{birth_columns}.
\code{years = FALSE} and \code{individuals = FALSE} leave out what would count by default.

Names always count: on \code{initial}, on \code{weights}, on a chain and on the values of a series. A factor's levels give the order
of the stages. Text is a label, and only a number is a position: among the ages 0, 1 and 2, \code{"1"} is the second and \code{1} the first.

A refusal is an error of class \code{popfun_error}, with a \code{code}, the \code{setting} at fault and the \code{place}; its
\code{problems} list every fault. A warning has the class \code{popfun_warning}, and a \code{code}.

Without a \code{seed}, one is drawn from R's random numbers, so \code{\link{set.seed}} makes a script repeat. Give a \code{seed}
where a sampled number must not vary between calls, as inside \code{\link{uniroot}}.

The first call starts the \code{popfun} program, which stays for later calls and ends with R. A fork has its own.
The option \code{popfun.command}, or else the variable \code{POPFUN_COMMAND}, names another program than the one in the package.
}
\seealso{
\code{vignette("analysis", package = "popfun")} goes from a census to a decision. \code{\link{ipm}} makes a model from fitted regressions.
}
\examples{
stages <- c("young", "adult")
A <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
analyze(A, birth_rows = "young")
}
