set.seed(1)
sheep <- data.frame(
  z = runif(900, 1.9, 3.4), year = rep(1990:1995, 150), sex = sample(c("f", "m"), 900, TRUE), rain = runif(900),
  plot = sample(letters[1:5], 900, TRUE)
)
luck <- c(-0.9, 0.6, 0.1, 1, -0.4, -0.3)[sheep$year - 1989]
sheep$alive <- rbinom(900, 1, plogis(-9.65 + luck + 3.77 * sheep$z))
sheep$later <- rnorm(900, 1.41 + 0.557 * sheep$z + 0.05 * luck + 0.03 * (sheep$plot == "b"), 0.08)
sheep$lambs <- rpois(900, exp(-3 + 0.9 * sheep$z))
sheep$lamb <- rnorm(900, 0.36 + 0.71 * sheep$z, 0.16)
lives <- glm(alive ~ z, binomial, sheep)
grows <- lm(later ~ z, sheep)
breeds <- glm(lambs ~ z, poisson, sheep)
born <- lm(lamb ~ z, sheep)

model_with <- function(survival = lives, growth = grows, births = list(survival, breeds, 0.5), ...) {
  ipm("z", c(1.2, 3.9), survival, growth, births, born, ...)
}

# The kernel as it is usually made, from predict() on a mesh of 60.
usual_kernel <- function(survival = lives, growth = grows, at = list(), ...) {
  z <- 1.2 + 2.7 * (seq_len(60) - 0.5) / 60
  rate <- function(fit) predict(fit, data.frame(c(list(z = z), at)), type = "response", ...)
  moves <- function(fit) outer(z, rate(fit), dnorm, sigma(fit)) * 2.7 / 60
  t(t(moves(growth)) * rate(survival) + t(moves(born)) * rate(survival) * rate(breeds) / 2)
}

usual_lambda <- function(...) Mod(eigen(usual_kernel(...), only.values = TRUE)$values[1])

lambda_of <- function(model, ...) as.numeric(analyze(model, report = "lambda", ...)$lambda)

on_mesh <- function(...) model_with(..., mesh = 60, eviction = "lost")

test_that("links, polynomials, factors, offsets and interactions give the kernel of predict()", {
  middle <- 2.5
  at <- list(sex = "m", rain = 0.3)
  for (fit in list(
    glm(alive ~ poly(z, 3) * sex + I((z - middle)^2):rain, binomial("probit"), sheep),
    glm(alive ~ 0 + sex / scale(z) + offset(-log(rain + 1)), binomial("cloglog"), sheep),
    glm(alive ~ poly(z, 2, raw = TRUE) + ifelse(z > 3, rain, 0) + ordered(sex), binomial, sheep)
  )) {
    expect_equal(lambda_of(on_mesh(fit, at = at)), usual_lambda(fit, at = at), tolerance = 1e-9)
  }
})

test_that("a response may be a change or a log", {
  expect_equal(lambda_of(on_mesh(growth = lm(I(later - z) ~ z, sheep))), usual_lambda(), tolerance = 1e-9)
  sheep$mass <- exp(sheep$later)
  expect_equal(lambda_of(on_mesh(growth = lm(log(mass) ~ z, sheep))), usual_lambda(), tolerance = 1e-9)
  expect_equal(model_with(growth = lm(log(later) ~ log(z), sheep))$transitions[[1]][["next"]]$law, "lognormal")
})

test_that("years as a factor are environments", {
  yearly <- glm(alive ~ z * factor(year), binomial, sheep)
  kernels <- lapply(1990:1995, function(year) usual_kernel(yearly, at = list(year = year)))
  mean_rate <- log(Mod(eigen(Reduce(`+`, kernels) / 6, only.values = TRUE)$values[1]))
  found <- analyze(on_mesh(yearly), report = "meanGrowthRate")
  expect_equal(as.numeric(found$meanGrowthRate), mean_rate, tolerance = 1e-8)
})

test_that("random years vary, and other random effects are chosen", {
  skip_if_not_installed("lme4")
  mixed <- lme4::glmer(alive ~ z + (1 | year), sheep, binomial)
  model <- on_mesh(mixed)
  expect_equal(model$parameters[[model$varying$survival_year$sd]], sqrt(lme4::VarCorr(mixed)$year[[1]]))
  expect_equal(lambda_of(model, set = c(survival_year_sd = 0)), usual_lambda(mixed, re.form = NA), tolerance = 1e-9)
  plots <- lme4::lmer(later ~ z + (1 | plot), sheep)
  expect_error(model_with(growth = plots), "random effects of plot")
  at <- list(plot = "b")
  expect_equal(lambda_of(on_mesh(growth = plots, at = at)), usual_lambda(growth = plots, at = at), tolerance = 1e-9)
})

test_that("the coefficients keep their covariance, and a fit that is used twice is drawn once", {
  model <- model_with()
  expect_equal(model$uncertain$survival_z$sd, sqrt(vcov(lives)[2, 2]))
  expect_equal(model$correlations[[1]]$value, cov2cor(vcov(lives))[1, 2])
  expect_length(grep("^survival_", names(model$uncertain)), 2)
  expect_warning(doubt <- uncertainty(model, draws = 20), "under 100 draws")
  expect_output(print(doubt), "95%")
})

test_that("what cannot be written is refused by name", {
  expect_error(model_with(glm(alive ~ splines::ns(z, 2), binomial, sheep)), "splines::ns(z, 2)", fixed = TRUE)
  expect_error(model_with(glm(alive ~ I(z - mean(z)), binomial, sheep)), "I(z - mean(z))", fixed = TRUE)
  expect_error(model_with(glm(alive ~ I(z > 3), binomial, sheep)), "I(z > 3)", fixed = TRUE)
  expect_error(model_with(glm(alive ~ z + rain, binomial, sheep)), "depends on rain")
  expect_error(model_with(glm(alive ~ z, binomial("cauchit"), sheep)), "cauchit")
  expect_error(model_with(growth = lm(sqrt(later) ~ z, sheep)), "sqrt(later)", fixed = TRUE)
  expect_error(model_with(growth = lm(later ~ z, sheep, weights = rain)), "weights")
  expect_error(model_with(growth = lm(gain ~ z, transform(sheep, gain = later - z))), "median")
  expect_error(model_with(at = list(rian = 1)), "No fit uses rian")
})

test_that("the factors say who breeds, and a plant that flowers once dies out as its generating function says", {
  flowers <- glm(lambs > 0 ~ z, binomial, sheep)
  breeders <- function(...) unlist(model_with(...)$transitions[[2]][c("by", "chance")])
  expect_equal(breeders(births = list(lives, flowers, 0.5)), c(by = "survivors"))
  expect_equal(breeders(births = list(lives, f = flowers, breeds)), c(by = "survivors", chance = "survival * f"))
  expect_equal(breeders(births = list(f = flowers, 30, 0.1)), c(chance = "f"))
  once <- model_with(list(0.8, "1 - flowers"), births = list(0.8, flowers = 0.25, 6), eviction = "truncate")
  chance <- uniroot(function(q) 0.2 + 0.6 * q + 0.2 * exp(6 * (q - 1)) - q, c(0, 0.9), tol = 1e-12)$root
  found <- analyze(once, report = "extinctionProbability")$extinctionProbability
  expect_equal(as.numeric(found), chance, tolerance = 1e-7)
})

test_that("a model prints its formulas, and is drawn as its kernel", {
  model <- model_with()
  expect_output(print(model), "plogis(survival_intercept + survival_z * z)", fixed = TRUE)
  titles <- function(x) {
    file <- tempfile()
    grDevices::pdf(file, compress = FALSE, useKerning = FALSE)
    plot(x)
    grDevices::dev.off()
    paste(readLines(file, warn = FALSE), collapse = " ")
  }
  for (drawn in list(titles(model), titles(analyze("example:thistle")))) {
    for (title in c("Survival", "Births", "Elasticity", "Stable distribution", "Reproductive value")) {
      expect_true(grepl(title, drawn, fixed = TRUE, useBytes = TRUE), label = title)
    }
  }
})
