# Runs the popfun program. processx starts it with no shell between, and ends it on an interrupt.

program <- function() {
  chosen <- getOption("popfun.command", Sys.getenv("POPFUN_COMMAND"))
  if (nzchar(chosen)) chosen else system.file("bin", "popfun", package = "popfun")
}

refuse <- function(message) {
  stop(errorCondition(message, class = "popfun_error"))
}

caution <- function(message, code) {
  warning(warningCondition(message, code = code, class = "popfun_warning"))
}

# Flags become arguments, and files that were written for the run lose their folder.
worded <- function(text, folder) {
  flags <- gregexpr("(?<![\\w-])--[a-z]+(-[a-z]+)*", text, perl = TRUE)
  regmatches(text, flags) <- lapply(regmatches(text, flags), function(flag) chartr("-", "_", substring(flag, 3)))
  gsub(paste0(folder, "/"), "", text, fixed = TRUE)
}

# Calls `work` with an empty folder, which is gone afterwards.
in_folder <- function(work) {
  folder <- tempfile("popfun-")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  work(folder)
}

# The path of the program's output. With the statuses 3 and 4 a result is still given.
run_program <- function(arguments, folder) {
  if (!nzchar(Sys.which(program()))) {
    refuse(sprintf("'%s' cannot be run. Set the option popfun.command to a popfun program.", program()))
  }
  output <- file.path(folder, ".output")
  errors <- file.path(folder, ".errors")
  # The program reads and writes UTF-8, so R must not turn the arguments into the locale's encoding.
  arguments <- as_utf8(arguments)
  if (.Platform$OS.type != "windows") Encoding(arguments) <- "unknown"
  ended <- processx::run(program(), arguments, error_on_status = FALSE, stdout = output, stderr = errors)
  lines <- readLines(errors, encoding = "UTF-8", warn = FALSE)
  said <- worded(paste(sub("^error: ", "", lines), collapse = "\n"), folder)
  if (ended$status %in% c(3, 4)) {
    caution(said, "incomplete")
  } else if (ended$status != 0) {
    refuse(if (nzchar(said)) said else sprintf("popfun ended with status %d.", ended$status))
  }
  output
}
