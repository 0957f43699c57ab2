stages <- c("young", "adult")
plant <- matrix(c(0.2, 0.3, 2, 0.8), 2, dimnames = list(stages, stages))
ages <- matrix(c(0, 0.5, 0, 1, 0, 0.5, 4, 0, 0), 3, dimnames = list(0:2, 0:2))
quietly <- function(result) suppressWarnings(result, classes = "popfun_warning")
number <- function(key, ...) as.numeric(quietly(analyze(..., report = key))[[key]])
start_of <- function(...) unlist(quietly(simulate(..., until = 1))$series[[1]]$stages)
saved <- function(x, name) {
  dir.create(folder <- tempfile())
  utils::write.csv(x, file <- file.path(folder, name))
  file
}

test_that("names on a start and on weights count, for matrices and for files", {
  for (model in list(plant, saved(plant, "plant.csv"))) {
    expect_equal(start_of(model, initial = c(adult = 5, young = 1)), c(young = 1, adult = 5))
  }
  expect_equal(start_of(ages, initial = table(c(2, 1, 2))), c("0" = 0, "1" = 1, "2" = 2))
  expect_equal(start_of(plant, initial = cbind(c(adult = 5, young = 1))), c(young = 1, adult = 5))
  expect_error(start_of(plant, initial = c(egg = 1, adult = 2)), "no stage 'egg'")
  years <- c(saved(plant * 2, "wet.csv"), saved(plant / 2, "dry.csv"))
  rate <- number("growthRate", years, switching = "independent", weights = c(dry = 0, wet = 1))
  expect_equal(rate, log(2 * max(eigen(plant)$values)))
})

test_that("a chain is read by its dimnames", {
  chain <- matrix(c(0.7, 0.1, 0.3, 0.9), 2, dimnames = list(from = c("dry", "wet"), to = c("dry", "wet")))
  environments <- list(wet = list(matrix = 2), dry = list(matrix = 0.5))
  for (form in list(chain, t(chain), as.data.frame(chain), chain[2:1, ])) {
    model <- list(environments = environments, switching = list("from-rows" = form))
    expect_equal(number("growthRate", model), log(2) / 2)
  }
  expect_equal(number("growthRate", list(wet = 2, dry = 0.5), switching = list("from-rows" = chain)), log(2) / 2)
})

test_that("dimnames called from and to are read as they say", {
  turned <- t(plant)
  names(dimnames(turned)) <- c("from", "to")
  for (transpose in c(FALSE, TRUE)) {
    expect_equal(number("r0", turned, birth_rows = 1, birth_columns = 2, transpose = transpose), 3.75)
  }
  rows <- batch(list(plant, turned), birth_rows = 1, birth_columns = 2, report = "r0")
  expect_equal(rows$r0, c(3.75, 3.75))
  expect_equal(number("r0", stats::addmargins(plant), birth_rows = 1, birth_columns = 2), 3.75)
})

test_that("U and F are parts, and no years", {
  parts <- list(U = plant * c(1, 1, 0, 1), F = plant * c(0, 0, 1, 0))
  expect_equal(number("r0", parts), 3.75)
  expect_error(analyze(parts, switching = "independent"), "parts")
})

test_that("text is a label, and only a number is a position", {
  for (form in list(ages, as.data.frame(ages), data.frame(ages))) {
    expect_equal(number("r0", form, birth_rows = "0", birth_columns = c("1", "2")), 1.5)
  }
  expect_equal(number("r0", ages, birth_rows = 1, birth_columns = factor(1:2)), 1.5)
  model <- list(environments = list(e = list(matrix = ages)), births = list(rows = "0", columns = c("1", "2")))
  expect_equal(number("r0", model), 1.5)
  expect_equal(number("lifeExpectancy", model, from = "1"), number("lifeExpectancy", model, from = 2))
  expect_equal(number("lifeExpectancy", model, from = 1), number("lifeExpectancy", model))
  expect_equal(simulate(model, initial = 1:3, count = "1", until = 1)$series[[1]]$mean, 2)
  expect_error(analyze(plant, birth_rows = "1"), "no stage '1'")
})

test_that("a factor's levels give the order of the stages", {
  long <- data.frame(from = factor(stages[c(2, 2, 1)], stages), to = stages[c(2, 1, 2)], value = c(0.8, 2, 0.3))
  expect_named(start_of(long), stages)
  sizes <- c("(0,10]", "(10,20]")
  census <- data.frame(stage = factor(sizes[c(2, 2, 1, 1)], sizes), fate = c(sizes[2], "dead"))
  expect_equal(quietly(fit(census))$stages, sizes)
  expect_named(start_of(list(census = list(file = census))), sizes)
})

test_that("the names of a series are its times", {
  model <- function(values) {
    list(time = "continuous", period = 4, series = list(b = values), environments = list(e = list(matrix = "b(t)")))
  }
  expect_equal(number("growthRate", model(list(values = c("0" = 4, "1" = 0)))), 1)
  expect_error(analyze(model(stats::ts(1:4, start = c(2001, 3), frequency = 4))), "within its cycle")
})

test_that("keys and names come back as they went in", {
  for (keys in list(c("F", "T"), c("1.10", "007"), c("1", "2"), c("=a", "'-b"), c("NA", "x"))) {
    expect_identical(batch(stats::setNames(list(2, 3), keys), report = "lambda")$name, keys)
    named <- matrix(plant, 2, dimnames = list(keys, keys))
    table <- as.data.frame(quietly(analyze(named, report = "stableStructure")))
    expect_identical(as.character(table$stage), keys)
  }
  table <- data.frame(sex = factor("F"), code = c("1.10", "1.1"), year = 2001:2002, a11 = 2:3)
  expect_identical(as.list(batch(table, report = "lambda"))[1:3], as.list(table)[1:3])
})

test_that("a batch may hold data frames", {
  long <- data.frame(from = stages[c(1, 1, 2, 2)], to = stages, value = c(plant))
  frames <- list(a = as.data.frame(plant), b = long, c = data.frame(stage = stages, plant, row.names = NULL))
  expect_equal(batch(frames, birth_rows = "young", birth_columns = "adult", report = "r0")$r0, rep(3.75, 3))
})

test_that("names and messages are UTF-8 in any locale", {
  before <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", before))
  Sys.setlocale("LC_CTYPE", "C")
  names <- c("\u00e9t\u00e9", "\u6210")
  named <- matrix(plant, 2, dimnames = list(names, names))
  for (form in list(named, data.frame(from = names[c(1, 1, 2, 2)], to = names, value = c(plant)))) {
    result <- analyze(form, birth_rows = names[1], birth_columns = names[2], report = c("r0", "stableStructure"))
    expect_identical(as.data.frame(result)$stage, c(NA, names))
  }
  expect_identical(batch(stats::setNames(list(2, 3), names), report = "lambda")$name, names)
  expect_match(tryCatch(analyze(named, birth_rows = "egg"), error = conditionMessage), names[2], fixed = TRUE)
})

test_that("FALSE leaves out what would count by default", {
  herd <- list(environments = list(e = list(births = 0.3, survival = 0.7)))
  expect_gt(number("risk", herd, initial = 3, below = 1, until = 10), 0.1)
  expect_equal(number("risk", herd, initial = 3, below = 1, until = 10, individuals = FALSE), 0)
})

test_that("a census takes its options", {
  survival <- function(...) c(quietly(fit(...))$environments[[1]]$survival)
  census <- data.frame(stage = "adult", fate = c("adult", "dead", NA), count = c(9, 1, 5))
  expect_equal(survival(census, unknown = NA, count = "count"), 0.9)
  expect_equal(survival(census, unknown = NA, count = "none"), 0.5)
  wide <- data.frame(s2021 = "adult", s2022 = c("adult", "adult", "adult", "dead"))
  expect_equal(survival(wide, wide = c("s2021", "s2022"), gaps = "skip", vanished = "dead"), 0.75)
})

test_that("years may be left out, and chains are several tables", {
  years <- list("2001" = 0.8, "2002" = 1.3, "2003" = 1.1, "2004" = 0.9)
  model <- list(
    parameters = list(k = 1), environments = lapply(years, function(rate) list(matrix = paste("k *", rate))),
    switching = "independent"
  )
  chains <- list(data.frame(k = rep(1, 20)), data.frame(k = rep(2, 20)))
  range <- quietly(uncertainty(model, table = chains, years = FALSE, report = "lambda"))$quantities$lambda
  expect_equal(c(range$low, range$high), 1:2 * prod(unlist(years))^0.25)
})

test_that("sites and their links are data frames", {
  model <- list(
    groups = data.frame(site = c("north", "south"), gain = c(2, 0.5)),
    environments = list(always = list(births = "gain")),
    dispersal = list("from-rows" = data.frame(from = "north", to = "south", share = 0.25), rest = "stay"),
    initial = list(population = c(north = 8))
  )
  found <- analyze(model, report = "byGroup", until = 2)$byGroup
  expect_equal(as.numeric(c(found$north$size, found$south$size)), c(18, 8))
})
