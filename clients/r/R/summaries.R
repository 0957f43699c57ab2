# summary, coef, confint and tidy. They only arrange the numbers that the program gave.

estimates_table <- function(estimates) {
  field <- function(name, kind) vapply(estimates, attr, kind, name, USE.NAMES = FALSE)
  data.frame(
    term = as.character(names(estimates)), estimate = field("value", 0), error = field("error", 0),
    method = field("method", ""), converged = field("converged", TRUE)
  )
}

# The 95% ranges that the data leave open, as a list of their two ends by name. Most results have none.
data_ranges <- function(x) {
  ends <- lapply(ranged_parts(x), function(part) c(as_number(part$low), as_number(part$high)))
  c(ends, Filter(function(part) is.numeric(part) && length(part) == 2, as.list(x[["bootstrap"]])))
}

ranged_parts <- function(x) {
  parts <- c(unclass(x), as.list(x[["parameters"]]), as.list(x[["quantities"]]), as.list(x[["ranges"]]))
  ranged <- Filter(function(part) is.list(part) && all(c("low", "high") %in% names(part)), parts)
  ranged[!duplicated(names(ranged))]
}

# The numbers that answer the question, one on each row, with their ranges where there are any.
main_numbers <- function(x) {
  if (length(x[["plans"]])) return(plan_numbers(x))
  if (inherits(x, "popfun_optimization")) return(as.data.frame(x)[as.data.frame(x)$kind != "frontier", ])
  ranges <- data_ranges(x)
  if (identical(attr(x, "command"), "uncertainty")) {
    field <- function(name) vapply(x$quantities, function(part) as_number(part[[name]]), 0, USE.NAMES = FALSE)
    table <- data.frame(
      term = names(x$quantities), estimate = field("estimate"), mean = field("mean"), median = field("median"),
      std.error = field("sd")
    )
  } else if (is_fitted(x)) {
    estimates <- estimates_of(ranged_parts(x))
    table <- data.frame(term = names(estimates), estimate = unname(estimates))
  } else {
    table <- estimates_table(Filter(is_estimate, unclass(x)))
  }
  if (!length(ranges)) return(table)
  end <- function(side) vapply(table$term, function(term) as_number(ranges[[term]][side]), 0, USE.NAMES = FALSE)
  cbind(table, conf.low = end(1), conf.high = end(2))
}

# Each key under each plan, with its range and the plan's chance of being best.
plan_numbers <- function(x) {
  rows <- lapply(names(x$plans), function(name) {
    own <- structure(x$plans[[name]], command = "uncertainty")
    cbind(plan = name, main_numbers(own), chanceOfBest = own$chanceOfBest)
  })
  do.call(rbind, rows)
}

# Arguments that would otherwise vanish in the dots.
refuse_others <- function(...) {
  if (...length()) refuse(sprintf("There is no such argument: %s.", sub("^list.(.*).$", "\\1", deparse1(list(...)))))
}

refuse_other_level <- function(level) {
  if (!isTRUE(all.equal(level, 0.95))) {
    refuse("The ranges are for the level 0.95. For another, take quantiles of uncertainty(each = TRUE).")
  }
}

# The arguments are broom's. Ranges are given wherever the data give them, unless they are declined.
tidy_result <- function(x, conf.int = NA, conf.level = 0.95, ...) { # nolint: object_name_linter.
  refuse_others(...)
  refuse_other_level(conf.level)
  is_few_numbers <- attr(x, "command") %in% c("analyze", "extinction", "threshold", "uncertainty")
  table <- if (is_few_numbers || is_fitted(x)) main_numbers(x)
  if (isTRUE(conf.int) && is.null(table[["conf.low"]])) {
    caution("This result has no ranges. Ask `uncertainty` for what the data leave open.", "computation-only")
  }
  if (isFALSE(conf.int)) table <- table[setdiff(names(table), c("conf.low", "conf.high"))]
  if (NROW(table)) table else as.data.frame(x)
}

tidy_estimate <- function(x, ...) {
  refuse_others(...)
  if (is_estimate(x)) estimates_table(list(x = x))[-1] else data.frame(estimate = as.numeric(x))
}

tidy_rows <- function(x, ...) {
  refuse_others(...)
  structure(x, varied = NULL, class = "data.frame")
}

# broom's generic, without needing its package. Any other object is passed on to it.
tidy <- function(x, ...) {
  if (inherits(x, "popfun_result")) return(tidy_result(x, ...))
  if (inherits(x, "popfun_estimate")) return(tidy_estimate(x, ...))
  if (inherits(x, "popfun_rows")) return(tidy_rows(x, ...))
  if (!requireNamespace("generics", quietly = TRUE)) refuse("This is no result of popfun. To tidy it, install broom.")
  generics::tidy(x, ...)
}

summary.popfun_result <- function(object, ...) {
  refuse_others(...)
  notes <- vapply(object[["warnings"]], function(note) sprintf("Note (%s): %s", note$code, note$message), "")
  opening <- strsplit(attr(object, "text"), "\n\n", fixed = TRUE)[[1]][1]
  table <- if (length(object[["ranking"]])) leading_rates(object$ranking) else main_numbers(object)
  structure(list(headline = opening, table = table, notes = notes), class = "summary.popfun_result")
}

# The first ten of the rates that a sensitivity or a comparison ranks.
leading_rates <- function(ranking) {
  ranking <- utils::head(ranking, 10)
  field <- function(name) unlist(lapply(ranking, function(each) c(each[[name]], NA)[1]))
  list2DF(sapply(names(ranking[[1]]), field, simplify = FALSE))
}

print.summary.popfun_result <- function(x, digits = 4, ...) {
  writeLines(strwrap(x$headline))
  if (nrow(x$table)) {
    cat("\n")
    print(x$table, digits = digits, row.names = FALSE, ...)
  }
  if (length(x$notes)) writeLines(c("", strwrap(x$notes, exdent = 2)))
  invisible(x)
}

estimates_of <- function(parts) vapply(parts, function(part) as_number(part$estimate), 0)

coef.popfun_result <- function(object, ...) {
  if (!is_fitted(object)) refuse("This result has no coefficients. Ask `calibrate`, or `fit` with `total`.")
  estimates_of(if (is.null(object[["parameters"]])) ranged_parts(object) else object$parameters)
}

computation_ranges <- function(estimates) {
  if (!length(estimates)) refuse("This result has no ranges. Ask `uncertainty` for what the data leave open.")
  caution(paste(
    "These ranges hold only the error of the computation, and take the model's numbers as exact.",
    "Ask `uncertainty` for what the data leave open."
  ), "computation-only")
  lapply(estimates, function(each) each + c(-1, 1) * each$error)
}

intervals <- function(ranges, parm, level) {
  refuse_other_level(level)
  known <- if (is.character(parm)) names(ranges) else seq_along(ranges)
  if (!all(parm %in% known)) {
    refuse(sprintf("There is no range of %s. There are: %s.", toString(setdiff(parm, known)), toString(names(ranges))))
  }
  if (!is.null(parm)) ranges <- ranges[parm]
  matrix(unlist(ranges), ncol = 2, byrow = TRUE, dimnames = list(names(ranges), c("2.5 %", "97.5 %")))
}

confint.popfun_result <- function(object, parm = NULL, level = 0.95, ...) {
  refuse_others(...)
  ranges <- data_ranges(object)
  intervals(if (length(ranges)) ranges else computation_ranges(Filter(is_estimate, unclass(object))), parm, level)
}

confint.popfun_estimate <- function(object, parm = NULL, level = 0.95, ...) {
  refuse_others(...)
  intervals(computation_ranges(Filter(is_estimate, list(object))), parm, level)
}
