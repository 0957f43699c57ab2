stages <- c("young", "adult")
survival <- matrix(c(0, 0.5, 0, 0.5), 2)
births <- matrix(c(0, 0, 2, 0), 2)
plant <- array(survival + births, c(2, 2), list(stages, stages))
years <- list("2001" = 0.8, "2002" = 1.3, "2003" = 1.1, "2004" = 0.9)
quietly <- function(result) suppressWarnings(result, classes = "popfun_warning")

test_that("every option of every command is a named argument", {
  commands <- output_of(c(command = "\"options\""))
  for (command in names(commands)) {
    named <- names(formals(getExportedValue("popfun", command)))
    expect_equal(setdiff(names(commands[[command]]), named), character(), info = "Run clients/write-arguments.")
  }
})

test_that("a refusal names its setting as data", {
  for (option in list(list(birth_rows = "egg"), list(max_seconds = -1), list(transpose = NA), list(tol = 1))) {
    failure <- expect_error(do.call(analyze, c(list(plant), option)), class = "popfun_error")
    expect_equal(c(failure$code, failure$setting, failure$place), c("invalid", names(option), names(option)))
  }
  expect_null(expect_error(analyze(-plant))$setting)
})

test_that("a quantity is a number", {
  r0 <- analyze(plant, birth_rows = 1)$r0
  expect_equal(analyze(matrix(r0), report = "lambda")$lambda + 0, 2)
  expect_equal(simulate(plant, until = round(r0), initial = c(adult = r0))$series[[1]]$mean, 2)
  expect_identical(format(r0, nsmall = 1), "2.0")
  for (derived in list(r0 * 1, r0[1], rep(r0, 2), c(r0, r0), exp(r0))) expect_null(attributes(derived))
  expect_null(stats::plogis(r0)$error)
  saveRDS(r0, file <- tempfile())
  expect_identical(readRDS(file)$error, r0$error)
})

test_that("quantities go into tibbles, and their rows can be joined", {
  skip_if_not_installed("dplyr")
  rows <- lapply(1:2, function(k) dplyr::tibble(r0 = analyze(survival + k * births, birth_rows = 1)$r0))
  expect_equal(dplyr::bind_rows(rows)$r0, c(2, 4))
  expect_equal(dplyr::bind_rows(dplyr::tibble(r0 = 1L), rows[[2]], dplyr::tibble(r0 = NA))$r0, c(1, 4, NA))
  expect_equal(dplyr::bind_rows(rows[[1]], dplyr::tibble(r0 = 0.5))$r0, c(2, 0.5))
  expect_equal(dplyr::bind_rows(lapply(rows, as.list))$r0, c(2, 4))
  expect_equal(do.call(rbind, rows)$r0, c(2, 4))
  expect_equal(dplyr::tibble(k = 1:2, r0 = rows[[1]]$r0)$r0, c(2, 2))
  expect_equal(generics::tidy(rows[[1]]$r0)$estimate, 2)
})

test_that("summary, tidy and confint give the ranges of the data, or say that there are none", {
  doubt <- quietly(uncertainty(years, switching = "independent", report = c("lambda", "growthRate")))
  ends <- c(doubt$quantities$lambda$low, doubt$quantities$lambda$high)
  expect_equal(confint(doubt, "lambda"), matrix(ends, 1, dimnames = list("lambda", c("2.5 %", "97.5 %"))))
  expect_equal(unlist(subset(tidy(doubt), term == "lambda", c(conf.low, conf.high)), use.names = FALSE), ends)
  expect_error(confint(doubt, level = 0.9), "0.95")
  resampled <- quietly(analyze(years, switching = "independent", bootstrap = 100))
  expect_equal(unname(confint(resampled)["growthRate", ]), resampled$bootstrap$growthRate)
  exact <- analyze(plant, birth_rows = 1)
  expect_equal(expect_warning(confint(exact))$code, "computation-only")
  expect_equal(subset(tidy(exact), term == "r0")$estimate, 2)
  expect_output(print(summary(exact)), "The population grows.*r0")
  ranked <- summary(sensitivity(plant, of = "r0", birth_rows = 1))$table
  expect_equal(ranked$elasticity, rep(1, 3))
})

test_that("set.seed governs a run that has no seed", {
  last <- function(...) simulate(years, switching = "independent", until = 30, ...)$series[[31]]$quantiles
  set.seed(1)
  first <- list(last(), last())
  set.seed(1)
  expect_identical(list(last(), last()), first)
  expect_false(identical(first[[1]], first[[2]]))
  expect_identical(last(seed = 7), last(seed = 7))
})

test_that("calls that are meant for R's own functions reach them", {
  expect_output(example("mean", echo = TRUE), "mean\\(x")
  expect_output(example("mean"), "mean\\(x")
  expect_output(example(mean), "mean\\(x")
  expect_s3_class(example("songbird"), "popfun_result")
  expect_error(example("no-such-model"), class = "popfun_error")
  line <- stats::lm(dist ~ speed, cars)
  expect_identical(simulate(line, nsim = 2, seed = 1), stats::simulate(line, nsim = 2, seed = 1))
})

test_that("a lefkoMat brings its stages, years and births", {
  lefko <- structure(class = "lefkoMat", list(
    A = list(survival + births, survival + 2 * births), U = list(survival, survival), F = list(births, 2 * births),
    hstages = data.frame(X1 = NA), agestages = NA, ahstages = data.frame(stage_id = 1:2, stage = stages),
    labels = data.frame(pop = "1", patch = "1", year2 = 2004:2005)
  ))
  r0 <- function(model, ...) as.numeric(quietly(analyze(model, switching = "cycle", report = "r0", ...))$r0)
  expect_equal(r0(lefko), r0(lefko$A, birth_rows = 1))
  expect_named(quietly(check(lefko, switching = "cycle"))$environments, c("2004", "2005"))
  expect_named(quietly(simulate(lefko, switching = "cycle", until = 1))$series[[1]]$stages, stages)
  lefko$labels$patch <- c("A", "B")
  expect_error(r0(lefko), "several populations")
  expect_equal(as.list(batch(lefko, report = "r0"))[c("patch", "r0")], list(patch = c("A", "B"), r0 = c(2, 4)))
})

test_that("Rcompadre's matrices and databases bring their births, where they have them", {
  here <- environment()
  slots <- c(matA = "matrix", matU = "matrix", matF = "matrix", matC = "matrix", matrixClass = "data.frame")
  new_matrix <- methods::setClass("CompadreMat", slots = slots, where = here)
  new_database <- methods::setClass("CompadreDB", slots = c(data = "data.frame", version = "list"), where = here)
  split <- new_matrix(
    matA = survival + births, matU = survival, matF = births / 4, matC = births * 3 / 4,
    matrixClass = data.frame(MatrixClassAuthor = stages)
  )
  whole <- split
  whole@matF[] <- NA
  expect_equal(analyze(split)$r0 + 0, 2)
  expect_named(analyze(split)$stableStructure[[1]], stages)
  expect_null(quietly(analyze(whole))$r0)
  table <- data.frame(SpeciesAuthor = c("a", "b"))
  table$mat <- list(split, whole)
  rows <- quietly(batch(new_database(data = table), report = c("lambda", "r0")))
  expect_equal(rows$r0, c(2, NA))
  expect_equal(rows$lambda, rep(max(eigen(plant)$values), 2))
})

test_that("no argument is ignored, and no key stands in for another", {
  doubt <- quietly(uncertainty(years, switching = "independent", report = "lambda", draws = 20))
  expect_error(tidy(doubt, conf.int = TRUE, conf.level = 0.8), "level 0.95", class = "popfun_error")
  expect_named(tidy(doubt, conf.int = FALSE), c("term", "estimate", "mean", "median", "std.error"))
  expect_error(confint(doubt, conf.level = 0.8), "conf.level = 0.8", class = "popfun_error")
  expect_error(analyze(plant, birth_rows = FALSE), "takes a value", class = "popfun_error")
  expect_error(analyze(plant, progress = "yes"), "neither", class = "popfun_error")
  expect_error(analyze("example:deer-harvest", set = list(harvest = NULL)), "not a number", class = "popfun_error")
  time <- analyze(plant, birth_rows = 1, report = "generationTime")
  expect_null(time$generation)
  expect_warning(tidy(time, conf.int = TRUE), "no ranges", class = "popfun_warning")
})

test_that("the warnings of rows come with their codes and their words", {
  heard <- expect_warning(batch(list(plant, plant), report = "r0"), "Row 1 and 1 more: No births are named")
  expect_equal(heard$code, "no-births-named")
})
