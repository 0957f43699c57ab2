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
