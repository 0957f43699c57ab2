# Refusals, warnings and progress, with what a program needs to tell them apart.

problem_fields <- c("code", "setting", "place", "cause", "remedy", "message")

# `problems` are the program's own. The code, the setting and the place of the error are those of the first.
refuse_for <- function(problems) {
  column <- function(field) vapply(problems, function(each) c(each[[field]], NA_character_)[1], "")
  table <- list2DF(sapply(problem_fields, column, simplify = FALSE))
  stop(errorCondition(
    paste(table$message, collapse = "\n"),
    code = table$code[1], setting = problems[[1]][["setting"]], place = table$place[1], problems = table,
    class = "popfun_error"
  ))
}

refuse <- function(message, code = "invalid") {
  refuse_for(list(list(code = code, place = "", cause = message, remedy = "", message = message)))
}

caution <- function(message, code) {
  warning(warningCondition(message, code = code, class = "popfun_warning"))
}

check_progress <- function(wanted) {
  if (!any(is.null(wanted), is.function(wanted), isTRUE(wanted), isFALSE(wanted))) {
    refuse("progress: It is neither TRUE nor FALSE. Give one of those, or a function.")
  }
}

# Shows each report on one line, as a message, or hands it to the caller's function.
progress_line <- function(wanted) {
  check_progress(wanted)
  shown <- ""
  show <- function(line) {
    is_wanted <- if (is.null(wanted)) interactive() || isatty(stderr()) else isTRUE(wanted)
    if (is.function(wanted)) {
      wanted(line)
    } else if (is_wanted && line != shown) {
      message("\r", line, strrep(" ", max(0, nchar(shown) - nchar(line))), appendLF = FALSE)
      shown <<- line
    }
  }
  list(
    report = function(reply) show(sprintf("%s (%g s)", reply$progress, reply$seconds)),
    clear = function() if (nzchar(shown)) message("\r", strrep(" ", nchar(shown)), "\r", appendLF = FALSE)
  )
}
