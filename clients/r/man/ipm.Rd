\name{ipm}
\alias{ipm}
\alias{plot.popfun_ipm}
\alias{print.popfun_ipm}
\title{An integral projection model from fitted regressions}
\description{
Writes fits of \code{lm}, \code{glm}, \code{glm.nb}, \code{lmer} and \code{glmer} as a model with a continuous trait. PopFun chooses
the mesh, and each error covers it. The doubt of the fits goes with them, so \code{uncertainty(model)} needs nothing more.
}
\usage{
ipm(trait, range, survival, growth, births, offspring, at = list(), year = NULL,
    eviction = NULL, mesh = NULL, parameters = list(), ...)
}
\arguments{
\item{trait}{The name of the trait in the formulas of the fits.}
\item{range}{The least and the greatest trait.}
\item{survival, births}{A fit, a number, or an expression as text. A list of those is their product, and an item's name becomes a
parameter that texts may use.}
\item{growth, offspring}{The next trait of survivors and of newborns: a gaussian or Gamma fit, or a law such as
\code{list(law = "normal", mean = fit, sd = "0.1 * z")}. The response is the next trait, its \code{log}, or \code{I(later - z)}.}
\item{at}{The value of each other covariate, as in \code{list(sex = "f", rain = 120)}. A number becomes a parameter. For random
effects that are not of years, give one level, or \code{NA} for effects of 0.}
\item{year}{The column of years, by default the one called year or yr. Its random effects become \code{varying} laws. As a fixed
factor it makes independent environments.}
\item{eviction, mesh}{The fields of \code{trait} of the same names.}
\item{parameters}{Further parameters, for texts to use.}
\item{\dots}{Further fields of the model, such as \code{unit} or \code{initial}. Further \code{transitions}, \code{varying},
\code{uncertain} and \code{correlations} are added to those of the fits.}
}
\details{
Links, offsets, interactions, factors, \code{poly}, \code{scale}, \code{I}, \code{log} and \code{ifelse} are followed. Any other term,
such as a spline, is refused by name. A rate that was fitted as \code{log(seeds)} is the mean of that lognormal law.

Who breeds matters for extinction and risk. Where \code{births} holds all the factors of \code{survival}, only survivors do. Where
\code{survival} has the factor \code{"1 - flowers"} and \code{births} has \code{flowers}, those who breed die. Beside a count of
offspring, a chance that depends on the trait, such as that of flowering, is the share of parents who have any.

Each coefficient is a parameter, such as \code{survival_z}. Those of a fit are jointly normal with its covariance, and a fit that
is given twice has the same draws in both places. The log of each residual or yearly standard deviation is normal, with the
variance one over twice its degrees of freedom. Separate fits are independent, and so are their random year effects, unless
\code{correlations} joins them.
}
\value{
A list with the fields of a model file, which every function of the package takes. It prints its formulas.
\code{plot} draws its kernel, the elasticities, the stable distribution and the reproductive value; in random years, those of
the mean kernel. For a model file, use \code{plot(analyze(path, report = "traitKernel"))}.
}
\examples{
set.seed(1)
sheep <- data.frame(z = runif(500, 2, 3.4))
sheep$alive <- rbinom(500, 1, plogis(-9.65 + 3.77 * sheep$z))
sheep$next_z <- rnorm(500, 1.41 + 0.557 * sheep$z, 0.08)
sheep$bred <- rbinom(500, 1, plogis(-7.23 + 2.6 * sheep$z))
sheep$lamb_z <- rnorm(500, 0.36 + 0.71 * sheep$z, 0.16)
s <- glm(alive ~ z, binomial, sheep)
model <- ipm(
  trait = "z", range = c(1.2, 3.9), survival = s, growth = lm(next_z ~ z, sheep),
  births = list(s, glm(bred ~ z, binomial, sheep), 0.5), offspring = lm(lamb_z ~ z, sheep)
)
analyze(model)$lambda
plot(model)
uncertainty(model, draws = 50)
}
