rate_of <- function(factor) as.numeric(analyze(matrix(factor), report = "lambda")$lambda)
endless <- function(...) simulate("example:orchid", paths = 1e9, threads = 1, ...)
child <- function() kept$worker$process

test_that("one child serves every call, and outlasts a refusal", {
  rate_of(2)
  before <- child()$get_pid()
  expect_error(rate_of(-1), class = "popfun_error")
  expect_equal(rate_of(3), 3)
  expect_equal(child()$get_pid(), before)
})

test_that("a child that died between calls is replaced", {
  rate_of(2)
  tools::pskill(child()$get_pid(), tools::SIGKILL)
  expect_equal(rate_of(3), 3)
})

test_that("a crash is an error, and the next call works", {
  rate_of(2)
  working <- child()$get_pid()
  failure <- expect_error(endless(progress = function(line) tools::pskill(working, tools::SIGKILL)))
  expect_equal(failure$code, "crashed")
  expect_equal(rate_of(3), 3)
})

test_that("an interrupt ends the work and leaves no file", {
  skip_on_os("windows")
  rate_of(2)
  working <- child()
  dir.create(folder <- tempfile())
  interrupt <- function(line) tools::pskill(Sys.getpid(), tools::SIGINT)
  figure <- file.path(folder, "paths.svg")
  ending <- tryCatch(endless(progress = interrupt, plot = figure), interrupt = function(signal) "stopped")
  expect_equal(ending, "stopped")
  expect_false(working$is_alive())
  expect_length(list.files(folder, all.files = TRUE, no.. = TRUE), 0)
  expect_equal(rate_of(3), 3)
})

test_that("progress is a message", {
  expect_match(tryCatch(endless(progress = TRUE), message = conditionMessage), "^\r")
})

test_that("forks have their own children, and leave the parent its own", {
  skip_on_os("windows")
  rate_of(2)
  before <- child()$get_pid()
  expect_equal(unlist(parallel::mclapply(1:8, rate_of, mc.cores = 2)), 1:8)
  expect_equal(rate_of(3), 3)
  expect_equal(child()$get_pid(), before)
})

test_that("the child ends with its parent in the middle of work, though a fork holds its input open", {
  skip_on_os(c("windows", "mac"))
  script <- "
    invisible(popfun::keys())
    cat(popfun:::kept$worker$process$get_pid(), parallel::mcparallel(Sys.sleep(60))$pid, '')
    die <- function(line) tools::pskill(Sys.getpid(), tools::SIGKILL)
    popfun::simulate('example:orchid', paths = 1e9, threads = 1, progress = die)
  "
  system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script)), stdout = file <- tempfile(), stderr = FALSE)
  others <- scan(file, quiet = TRUE)
  on.exit(tools::pskill(others[2], tools::SIGKILL))
  is_running <- function() file.exists(sprintf("/proc/%d/fd/1", others[1]))
  for (turn in 1:200) if (is_running()) Sys.sleep(0.05)
  expect_false(is_running())
})

test_that("paths follow the working folder", {
  before <- getwd()
  on.exit(setwd(before))
  model <- list(parameters = list(k = 1), environments = list(e = list(matrix = "k")))
  for (value in 2:3) {
    dir.create(folder <- tempfile())
    setwd(folder)
    writeLines(c("k", value), "points.csv")
    expect_equal(sweep(model, points = "points.csv", report = "lambda")$lambda, value)
  }
})
