counts <- data.frame(year = c(2010:2014, 2016:2021), pairs = c(57, 49, 44, 50, 52, 46, 43, 47, 40, 42, 41))

test_that("a fit to counts is the regression through the origin", {
  trend <- fit(counts, time = "year", total = "pairs")
  root <- sqrt(diff(counts$year))
  line <- lm(diff(log(counts$pairs)) / root ~ 0 + root)
  expect_equal(coef(trend), c(growthRate = unname(coef(line)), variance = sigma(line)^2))
  expect_equal(confint(trend)["growthRate", ], confint(line)[1, ])
  expect_equal(tidy(trend)$conf.high[1], confint(line)[2])
})

test_that("a fit to counts is a model that starts at the last count", {
  trend <- fit(counts, time = "year", total = "pairs")
  expect_equal(as.numeric(analyze(trend, report = "growthRate")$growthRate), trend$growthRate$estimate)
  expect_equal(simulate(trend, until = 1, paths = 10)$series[[1]]$mean, 41)
})

# The log of the mean count is linear in time, so this is a Poisson regression.
sightings <- data.frame(date = as.Date("2024-03-01") + 1:8, seen = c(11, 17, 15, NA, 29, 31, 44, 50))
growing <- list(
  time = "continuous", unit = "day", stages = list("birds"), initial = list(population = 1),
  parameters = list(rate = 0.1, effort = 5), environments = list(always = list(births = "rate", losses = 0)),
  uncertain = list(rate = list(law = "uniform", min = 0, max = 1), effort = list(law = "uniform", min = 1, max = 50)),
  observations = list(
    file = sightings, time = "date", origin = as.Date("2024-03-01"),
    columns = list(seen = list(law = "poisson", mean = "effort * birds"))
  )
)
regression <- glm(seen ~ day, poisson, cbind(sightings, day = 1:8))
calibrated <- calibrate(growing, report = "growthRate")

test_that("a calibration has the methods of a glm, and its numbers", {
  slope <- coef(regression)[["day"]]
  expect_equal(coef(calibrated), c(rate = slope, effort = exp(coef(regression)[[1]])), tolerance = 1e-5)
  expect_equal(c(AIC(calibrated), BIC(calibrated)), c(AIC(regression), BIC(regression)), tolerance = 1e-7)
  expect_equal(fitted(calibrated)[-4], unname(fitted(regression)), tolerance = 1e-5)
  expect_identical(is.na(residuals(calibrated)), is.na(sightings$seen))
  for (end in confint(calibrated, "rate")) {
    held <- glm(seen ~ 1, poisson, sightings, offset = end * 1:8)
    expect_equal(deviance(held) - deviance(regression), qchisq(0.95, 1), tolerance = 1e-2)
  }
  expect_identical(tidy(calibrated)$term, c("rate", "effort", "growthRate"))
  expect_equal(as.numeric(analyze(calibrated, report = "growthRate")$growthRate), slope, tolerance = 1e-5)
})

test_that("a calibration is drawn, and refuses new data", {
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(calibrated), calibrated)
  expect_error(predict(calibrated, newdata = sightings), class = "popfun_error")
})

test_that("predict forecasts from the posterior", {
  ahead <- predict(calibrated, until = 10, draws = 400, seed = 1)
  expect_equal(ahead$time, 9:10)
  expect_equal(ahead$mean, unname(predict(regression, list(day = 9:10), type = "response")), tolerance = 0.05)
  expect_true(all(ahead$high - ahead$low > 4 * sqrt(ahead$mean)))
})
