knitr::opts_chunk$set(comment = "#>", highlight = FALSE, error = FALSE, warning = FALSE)
options(width = 90)

library(popfun, warn.conflicts = FALSE)
set.seed(1)
stages <- c("seedling", "juvenile", "adult")
fates <- list(seedling = c(0, 0.3, 0, 0.7), juvenile = c(0, 0.4, 0.3, 0.3), adult = c(0, 0, 0.8, 0.2))

census <- expand.grid(plant = 1:40, stage = factor(stages, stages), year = 2015:2022)
census$fate <- vapply(fates[census$stage], function(p) sample(c(stages, "dead"), 1, prob = p), "")
rain <- stats::rlnorm(8, 0, 0.5)[census$year - 2014]
census$seedlings <- stats::rpois(nrow(census), (census$stage == "adult") * rain)
tail(census, 3)

fit(census, offspring = c(seedling = "seedlings"))

model <- list(
  census = list(file = census, by = "year", offspring = list(seedling = "seedlings")),
  switching = "independent",
  initial = list(population = c(seedling = 40, juvenile = 40, adult = 40))
)
growth <- analyze(model, report = c("lambda", "r0", "generationTime"))
tidy(growth)

doubt <- uncertainty(model, report = "lambda", draws = 200)
summary(doubt)
confint(doubt)

analyze(model, report = "risk", count = "adult", below = 10, until = 30, paths = 2000)$risk

round(sensitivity(model)$elasticity$overall$matrix, 2)

model$parameters <- list(prevented = 0)
model$scale <- list(list(part = "mortality", columns = "adult", by = "1 - prevented"))
needed <- threshold(model, "prevented", between = c(0, 0.9))$threshold
needed
sweep(model, vary = list(prevented = c(0, needed, 0.6)), report = "lambda")[1:3]

uncertainty(model, set = c(prevented = 0.6), report = "lambda", draws = 200)$chanceOfDecline
