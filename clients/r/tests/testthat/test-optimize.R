malaria <- list(
  parameters = list(nets = 0, drugs = 0, cost = "nets + 2 * drugs"),
  environments = list(always = list(births = "3 / (1 + nets) / (1 + drugs)", survival = 0.5))
)

test_that("two numbers are a range, and whole numbers are choices", {
  best <- optimize(malaria, minimize = "r0", over = list(nets = c(0, 20), drugs = c(0, 20)), subject_to = "cost <= 6")
  expect_equal(coef(best), c(nets = 3.5, drugs = 1.25), tolerance = 1e-5)
  expect_equal(as.numeric(analyze(best, report = "cost")$cost), 6)
  expect_identical(tidy(best)$kind[1], "aim")
  listed <- optimize(malaria, minimize = "r0", over = list(nets = list(0, 5), drugs = 0:1), subject_to = "cost <= 6")
  expect_equal(coef(listed), c(nets = 5, drugs = 0))
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(best), best)
  expect_no_error(plot(optimize(malaria, minimize = "r0 + cost", over = c(nets = "0:20"))))
})

test_that("a function goes to R's own optimize", {
  expect_equal(optimize(function(x, at) (x - at)^2, c(0, 5), at = 2)$minimum, 2, tolerance = 1e-4)
  expect_equal(optimize(f = sin, lower = 0, upper = 3, maximum = TRUE)$maximum, pi / 2, tolerance = 1e-3)
})

test_that("the other columns of points stay with their rows", {
  rows <- sweep(malaria, points = data.frame(site = c("fen", "moor"), nets = 1:2), report = c("cost", "r0"))
  expect_identical(rows$site, c("fen", "moor"))
  expect_equal(rows$r0, c(3, 2))
})
