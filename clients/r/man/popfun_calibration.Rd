\name{popfun_calibration}
\alias{popfun_calibration}
\alias{logLik.popfun_calibration}
\alias{nobs.popfun_calibration}
\alias{fitted.popfun_calibration}
\alias{residuals.popfun_calibration}
\alias{predict.popfun_calibration}
\alias{plot.popfun_calibration}
\title{A model fitted to its observations}
\description{
The result of \code{\link{calibrate}}. It is a \link{popfun_result}, so \code{coef} gives its parameters, and \code{confint} and
\code{tidy} their ranges with those of the reported keys. A limit that the data do not set is \code{NA}.
It is also the fitted model: \code{\link{analyze}} takes it at the estimates, and \code{\link{uncertainty}} draws from its posterior.
}
\usage{
\method{logLik}{popfun_calibration}(object, ...)
\method{nobs}{popfun_calibration}(object, ...)
\method{fitted}{popfun_calibration}(object, ...)
\method{residuals}{popfun_calibration}(object, ...)
\method{predict}{popfun_calibration}(object, until = NULL, ...)
\method{plot}{popfun_calibration}(x, ...)
}
\arguments{
\item{object, x}{A result of \code{calibrate}.}
\item{until}{The last time of a forecast, counted from the model's start.}
\item{\dots}{For a forecast, options of \code{uncertainty}, such as \code{draws}. For \code{plot}, graphical parameters.}
}
\value{
\code{logLik} serves \code{AIC} and \code{BIC}.

\code{predict} gives a data frame with a row for each time and observed column: the \code{mean}, and from \code{low} to \code{high}
the band of 95\% of what could be observed. Without \code{until} those are the observed times, at the estimates. With it they are the
times to come, over the posterior, for which the laws of \code{uncertain} are the priors.

\code{fitted} and \code{residuals} give those columns of the first kind of table. Residuals are about standard normal if the model is right.

\code{plot} draws the data in their bands, and the residuals.
}
\examples{
epidemic <- calibrate("example:weekly-cases")
coef(epidemic)
AIC(epidemic)
head(predict(epidemic))
}
