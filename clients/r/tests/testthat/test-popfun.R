stages <- c("young", "adult")
plant <- matrix(c(0, 0.5, 2, 0.5), 2, dimnames = list(stages, stages))
births_and_deaths <- list(
  time = "continuous", parameters = c(b = 2, d = 1), environments = list(e = list(births = "b", losses = "d"))
)

test_that("a matrix in any form has its R0", {
  for (form in list(plant, as.table(plant), as.data.frame(plant), plant[2:1, ])) {
    expect_equal(as.numeric(analyze(form, birth_rows = "young")$r0), 2)
  }
  expect_equal(analyze(unname(t(plant)), birth_rows = 1, transpose = TRUE)$r0 + 1, 3)
})

test_that("results have the names of the stages, print the verdict and become data frames", {
  result <- analyze(plant, birth_rows = 1)
  expect_named(result$stableStructure[[1]], stages)
  expect_output(print(result), "The population grows")
  expect_equal(subset(as.data.frame(result), quantity == "r0")$value, 2)
  expect_lt(result$r0$error, 1e-12)
  expect_equal(sensitivity(plant, of = "r0", birth_rows = 1)$elasticity$overall$births["young", "adult"], 1)
})

test_that("no digit is lost", {
  for (form in list(matrix(0.1 + 0.2), data.frame(only = 0.1 + 0.2, row.names = "only"))) {
    expect_identical(check(form)$environments[[1]]$matrix[[1]], 0.1 + 0.2)
  }
})

test_that("matrices are environments, matched by the names of their stages", {
  rate <- analyze(list(wet = 2, dry = 0.25), weights = c(dry = 0.25, wet = 0.75), report = "growthRate")$growthRate
  expect_equal(as.numeric(rate), 0.25 * log(2))
  turned <- analyze(list(plant, plant[2:1, 2:1]), switching = "cycle", birth_rows = "young")
  expect_equal(as.numeric(turned$r0), 2)
})

test_that("transitions alone are a model", {
  expect_equal(analyze(list(stages = "all", transitions = list(list(survival = 0.5), list(births = 1))))$r0 + 0, 2)
})

test_that("many models are the rows of a data frame", {
  expect_equal(batch(list(a = plant, b = plant * 2:1), birth_rows = "young", report = "r0")$r0, c(2, 4))
  expect_warning(rows <- batch(list(plant, matrix(-1)), birth_rows = 1, report = "r0"), "1 of 2 rows failed")
  expect_match(rows$error[2], "negative")
  mixed <- batch(list(plant, matrix(1 / 3), unname(plant) * 2, plant / 2), birth_rows = 1, report = "lambda")
  expect_equal(mixed$lambda, c(1, 0, 2, 0.5) * max(eigen(plant)$values) + c(0, 1 / 3, 0, 0), tolerance = 1e-14)
  expect_equal(analyze(list(births_and_deaths, births_and_deaths))$r0, c(2, 2))
})

test_that("shards join to the whole run", {
  years <- list("2001" = 0.8, "2002" = 1.3, "2003" = 1.1)
  run <- function(...) uncertainty(years, switching = "independent", report = "lambda", draws = 100, ...)
  suppressWarnings(classes = "popfun_warning", {
    parts <- lapply(c("2/2", "1/2"), function(shard) run(shard = shard))
    expect_identical(confint(join(parts)), confint(run(seed = 1)))
  })
  expect_error(join(parts[[1]]), "missing")
  grid <- list(vary = list(harvest = 0:2 / 10), report = "r0")
  files <- vapply(c("1/2", "2/2"), function(shard) {
    bundle <- run_on_models("sweep", list(model = "example:deer-harvest"), c(grid, shard = shard), "json")
    jsonlite::write_json(bundle, file <- tempfile(fileext = ".json"), auto_unbox = TRUE, digits = NA)
    file
  }, "")
  expect_equal(join(files), do.call(sweep, c("example:deer-harvest", grid)))
})

test_that("options are arguments", {
  found <- threshold(births_and_deaths, "b", equals = -0.5, between = c(0, 3), set = c(d = 2))
  expect_equal(as.numeric(found$threshold), 1.5)
  expect_equal(sweep(births_and_deaths, vary = list(b = 1:2, d = 0.5), report = "r0")$r0, c(2, 4))
  expect_equal(as.numeric(extinction(births_and_deaths)$meanTime), Inf)
  expect_equal(compare(births_and_deaths, of = "r0", with = list(b = 3))$contribution$parameters$b, 1)
})

test_that("refusals are errors and warnings are warnings, in the words of R", {
  expect_error(extinction(plant), "birth_rows", class = "popfun_error")
  expect_error(analyze(replace(plant, 3, NA)), "row 1, column 2")
  expect_warning(analyze(plant), "No births are named", class = "popfun_warning")
})

test_that("no argument meets a shell", {
  folder <- tempfile()
  dir.create(folder)
  file <- file.path(folder, "a b; $(touch made) 'c'.csv")
  writeLines("2", file)
  expect_equal(as.numeric(analyze(file, report = "lambda")$lambda), 2)
  expect_false(file.exists("made"))
})

test_that("every kind of result can be drawn", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  results <- list(
    analyze(plant, birth_rows = 1), simulate(plant, until = 5), sensitivity(plant, birth_rows = 1),
    extinction(plant / 2, birth_rows = 1, times = 1:3), compare(plant, plant * 0.9, birth_rows = 1),
    threshold(births_and_deaths, "b"),
    sweep(births_and_deaths, vary = list(b = 1:3, d = 1:2)), batch(list(plant, plant / 2), birth_rows = 1)
  )
  for (result in results) expect_identical(plot(result), result)
})

test_that("the functions of R itself still work", {
  expect_equal(sweep(matrix(1:4, 2), 2, c(1, 3)), matrix(c(0, 1, 0, 1), 2))
  expect_s3_class(simulate(stats::lm(dist ~ speed, cars), 2), "data.frame")
})

test_that("the program can be another", {
  before <- options(popfun.command = "no-such-popfun")
  on.exit(options(before))
  expect_error(keys(), "no-such-popfun")
})

test_that("every path has its named flow at each step", {
  flow <- list(from = "A", to = "B", each = 1, name = "moved")
  model <- list(time = "continuous", compartments = list(A = 100, B = 0), flows = list(flow))
  table <- as.data.frame(simulate(model, until = 1, step = 0.5, each = TRUE))
  moved <- table[table$stage %in% "moved", ]
  expect_equal(moved$time, c(0, 0.5, 1))
  expect_equal(cumsum(moved$value), 100 * (1 - exp(-moved$time)), tolerance = 1e-5)
})
