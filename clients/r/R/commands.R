# One function for each command.

run_command <- function(command, models, options, format, folder) {
  operands <- unlist(Map(operands_of, models, names(models), list(options), folder), use.names = FALSE)
  run_program(c(command, operands, flags_of(settled(options, models), folder), paste0("--format=", format)), folder)
}

ask <- function(command, models, options) {
  in_folder(function(folder) {
    result_of(jsonlite::read_json(run_command(command, models, options, "bundle", folder)), command, folder)
  })
}

rows_of <- function(file, varied, folder, keys = NULL, reported = NULL) {
  rows <- if (file.size(file) > 0) read_rows(file, keys, strsplit(word_of(reported), ",")[[1]]) else data.frame()
  failed <- which(!is.na(rows[["error"]]))
  if (length(failed)) rows$error[failed] <- worded(rows$error[failed], folder)
  codes <- unique(unlist(strsplit(unique(as.character(stats::na.omit(rows[["warnings"]]))), " ")))
  if (length(codes)) {
    caution(sprintf("Some rows have warnings (%s); the column `warnings` says which.", toString(codes)), "rows")
  }
  structure(rows, varied = varied, class = c("popfun_rows", "data.frame"))
}

analyze <- function(model, ...) {
  is_many <- is.list(model) && !is_model(model) && length(model) && all(vapply(model, is_model, TRUE))
  if (is_many) batch(model, ...) else ask("analyze", list(model = model), list(...))
}

sensitivity <- function(model, ..., of = NULL) ask("sensitivity", list(model = model), list(of = of, ...))

extinction <- function(model, ...) ask("extinction", list(model = model), list(...))

threshold <- function(model, parameter, ...) ask("threshold", list(model = model), list(parameter = parameter, ...))

uncertainty <- function(model, ...) ask("uncertainty", list(model = model), list(...))

check <- function(model, ...) ask("check", list(model = model), list(...))

fit <- function(census, ...) {
  options <- list(...)
  if (is.data.frame(census)) {
    if (is.null(options[["stages"]])) options$stages <- census_stages(census, options)
    census <- in_level_order(census, options[["by"]])
  }
  ask("fit", list(census = census), options)
}

keys <- function() ask("keys", list(), list())

compare <- function(first, second = NULL, ...) {
  ask("compare", Filter(Negate(is.null), list(first = first, second = second)), list(...))
}

# The key columns of a batch as they go in.
keys_of <- function(models) {
  if (is.data.frame(models)) return(c(as.list(models), list(column1 = rownames(models))))
  given <- if (length(dim(models)) == 3) dimnames(models)[[3]] else if (is.list(models)) names(models)
  if (is.null(given)) list() else list(name = ifelse(nzchar(given), given, seq_along(given)))
}

batch <- function(models, ...) {
  options <- list(...)
  in_folder(function(folder) {
    table <- if (is_file(models)) file_of(models, "table", folder) else lines_of(models, options, folder)
    flags <- flags_of(if (is_file(models)) options else settled(options, list(models)), folder)
    file <- run_program(c("batch", table, flags, "--format=csv"), folder)
    rows_of(file, NULL, folder, keys_of(models), options[["report"]])
  })
}

report <- function(model, output = tempfile("report-", fileext = ".html"), ...) {
  options <- list(output = path.expand(output), ...)
  in_folder(function(folder) run_command("report", list(model = model), options, "html", folder))
  if (missing(output) && interactive()) utils::browseURL(output)
  invisible(output)
}

# These three share their names with functions of R itself, and pass on the calls that are meant for those.

simulate <- function(model, ...) {
  if (missing(model)) return(stats::simulate(...))
  if (is.object(model) && is.null(dim(model))) return(stats::simulate(model, ...))
  ask("simulate", list(model = model), list(...))
}

sweep <- function(model, ..., vary = NULL, points = NULL) {
  if (missing(model)) return(base::sweep(...))
  options <- list(...)
  is_for_base <- length(options) >= 2 && (is.null(names(options)) || any(c("", "MARGIN") %in% names(options)))
  if (is.null(vary) && is.null(points) && is_for_base) return(base::sweep(model, ...))
  in_folder(function(folder) {
    file <- run_command("sweep", list(model = model), c(list(vary = vary, points = points), options), "csv", folder)
    rows_of(file, names(vary), folder)
  })
}

example <- function(name = NULL, ...) {
  topic <- substitute(name)
  if (is.name(topic) && !is.character(get0(as.character(topic), parent.frame()))) {
    return(utils::example(as.character(topic), character.only = TRUE, ...))
  }
  if (...length()) return(utils::example(name, character.only = TRUE, ...))
  ask("example", if (!is.null(name)) list(name = paste0("example:", sub("^example:", "", name))), list())
}
