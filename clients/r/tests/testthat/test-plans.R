test_that("plans are compared, tidied and drawn", {
  model <- list(
    parameters = list(luck = 0.5, bold = 0), uncertain = list(luck = list(law = "uniform", min = 0, max = 1)),
    plans = list(safe = list(), bet = list(bold = 1)),
    environments = list(e = list(births = "bold * luck + (1 - bold) * 0.25", survival = 0.6))
  )
  expect_equal(as.numeric(analyze(model, plan = "bet")$lambda), 1.1)
  compared <- uncertainty(model, plans = TRUE, report = "lambda")
  expect_identical(compared$best, "bet")
  expect_equal(tidy(compared)$chanceOfBest, c(0.25, 0.75), tolerance = 0.15)
  expect_identical(as.data.frame(compared)$plan, c("safe", "bet"))
  part <- function(shard) uncertainty(model, plans = TRUE, report = "lambda", shard = shard)
  expect_identical(join(lapply(c("1/2", "2/2"), part))$best, "bet")
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(compared), compared)
})
