# Keeps `popfun worker` alive between calls, and exchanges lines of JSON with it.
# The child ends by itself, even during work, when its input closes or this process ends.

kept <- new.env(parent = emptyenv())

# A kept child that is found dead within this many seconds had died before the call, and is replaced.
stale_seconds <- 0.5

.onLoad <- function(libname, pkgname) {
  # As it loads, processx reads whether to pass on the signal by which mclapply learns that its forks have ended.
  if (!nzchar(Sys.getenv("PROCESSX_NOTIFY_OLD_SIGCHLD"))) {
    Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
    on.exit(Sys.unsetenv("PROCESSX_NOTIFY_OLD_SIGCHLD"))
  }
  loadNamespace("processx")
}

.onUnload <- function(libpath) {
  if (identical(kept$worker$owner, Sys.getpid())) end_worker(kept$worker)
}

start_worker <- function(chosen) {
  carried <- if (.Platform$OS.type == "windows") "popfun.exe" else "popfun"
  program <- if (nzchar(chosen)) path.expand(chosen) else file.path(system.file(package = "popfun"), "bin", carried)
  process <- tryCatch(
    processx::process$new(
      program, "worker",
      stdin = "|", stdout = "|", stderr = "2>&1", poll_connection = FALSE, encoding = "UTF-8",
      windows_hide_window = TRUE
    ),
    error = function(failure) {
      refuse(sprintf("'%s' cannot be run. Set the option popfun.command to a popfun program.", program), "no-program")
    }
  )
  list(
    process = process, input = process$get_input_connection(), output = process$get_output_connection(),
    chosen = chosen, owner = Sys.getpid()
  )
}

# Closing its input lets the child remove any file that it has half written.
end_worker <- function(worker) {
  close(worker$input)
  worker$process$wait(1000)
  worker$process$kill()
  worker$process$get_exit_status()
}

# The kept child, for this call alone. In a fork it is still the parent's, and is left to it.
take_worker <- function(chosen) {
  worker <- kept$worker
  kept$worker <- NULL
  if (is.null(worker) || worker$owner != Sys.getpid()) return(NULL)
  if (identical(worker$chosen, chosen) && worker$process$is_alive()) return(worker)
  end_worker(worker)
  NULL
}

# A write fails if the child has died, and then its output may say why.
send <- function(worker, bytes) {
  piece <- 65536
  tryCatch(
    for (start in seq.int(1, length(bytes), piece)) {
      unsent <- bytes[start:min(start + piece - 1, length(bytes))]
      while (length(unsent <- processx::conn_write(worker$input, unsent))) Sys.sleep(2e-4)
    },
    error = function(failure) NULL
  )
}

# The next whole lines, or NULL at the end. Reading by lines would search a long one again for each piece of it.
read_lines <- function(worker) {
  pieces <- list()
  repeat {
    processx::poll(list(worker$output), -1L)
    piece <- tryCatch(processx::conn_read_chars(worker$output), error = function(failure) NULL)
    if (is.null(piece) || (!nzchar(piece) && !processx::conn_is_incomplete(worker$output))) return(NULL)
    pieces[[length(pieces) + 1]] <- piece
    if (endsWith(piece, "\n")) return(strsplit(paste(pieces, collapse = ""), "\n", fixed = TRUE)[[1]])
  }
}

# The reply. If the child has died, it is what the child wrote besides replies, as text.
exchange <- function(worker, bytes, progress) {
  send(worker, bytes)
  last_words <- character()
  while (length(lines <- read_lines(worker))) {
    for (line in lines) {
      if (startsWith(line, "{\"status\"")) return(jsonlite::parse_json(line))
      is_progress <- startsWith(line, "{\"progress\"")
      if (is_progress) progress$report(jsonlite::parse_json(line)) else last_words <- c(last_words, line)
    }
  }
  last_words
}

reply_to <- function(bytes, progress) {
  chosen <- getOption("popfun.command", Sys.getenv("POPFUN_COMMAND"))
  worker <- take_worker(chosen)
  was_kept <- !is.null(worker)
  if (!was_kept) worker <- start_worker(chosen)
  # An interrupt leaves through here.
  on.exit(end_worker(worker))
  began <- proc.time()[["elapsed"]]
  reply <- exchange(worker, bytes, progress)
  on.exit()
  if (is.list(reply)) {
    kept$worker <- worker
    return(reply)
  }
  is_stale <- was_kept && proc.time()[["elapsed"]] - began < stale_seconds
  status <- end_worker(worker)
  if (is_stale) return(reply_to(bytes, progress))
  ending <- sprintf("The popfun program ended with status %s before it answered.", toString(status))
  refuse(paste(c(ending, reply), collapse = " "), "crashed")
}

# The output for a request, whose members are already JSON. A refusal is an error.
output_of <- function(members, progress = NULL) {
  members <- c(members, folder = to_json(getwd()), language = "\"r\"")
  shown <- progress_line(progress)
  on.exit(shown$clear())
  reply <- reply_to(charToRaw(paste0(json_join(members, names(members)), "\n")), shown)
  if (length(reply[["problems"]])) refuse_for(reply$problems)
  if (reply$status == 130) refuse("The popfun program was interrupted.", "interrupted")
  for (note in reply$warnings) caution(note$message, note$code)
  reply$output
}
