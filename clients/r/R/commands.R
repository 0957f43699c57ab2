# One function for each command.

# Gives a function the options of its command as arguments. They follow the dots, so none is matched in part.
with_options <- function(command, action) {
  added <- setdiff(command_options[[command]], names(formals(action)))
  formals(action) <- c(formals(action), stats::setNames(vector("list", length(added)), added))
  action
}

# The options that were given to the function in which this call is written.
options_given <- function(command) {
  frame <- parent.frame()
  options <- c(mget(command_options[[command]], frame), eval(quote(list(...)), frame))
  if (!all(nzchar(names(options)))) refuse("Every option needs its name, as in birth_rows = 1.")
  options[!vapply(options, is.null, TRUE)]
}

# R's random numbers give the seed. The shards of one run must share theirs, so they keep the program's own.
seeded <- function(command, options) {
  is_drawn <- "seed" %in% command_options[[command]] && !command %in% c("check", "fit")
  if (is_drawn && is.null(options[["seed"]]) && is.null(options[["shard"]])) {
    options$seed <- sample.int(.Machine$integer.max, 1)
  }
  options
}

run_command <- function(command, inputs, options, format, files) {
  force(inputs)
  sent <- options[names(options) != "progress"]
  members <- c(
    command = json_text(command), format = json_text(format), inputs = to_json(as.list(unname(inputs))),
    options = to_json(Map(option_of, sent, names(sent), list(files)))
  )
  output_of(c(members, files = to_json(as.list(files, all.names = TRUE))), options[["progress"]])
}

run_on_models <- function(command, models, options, format) {
  files <- new.env()
  models <- lapply(models, from_other_package)
  inputs <- unlist(Map(operands_of, models, names(models), list(options), list(files)), use.names = FALSE)
  run_command(command, inputs, settled(options, models), format, files)
}

ask <- function(command, models, options) {
  options <- seeded(command, options)
  structure(result_of(run_on_models(command, models, options, "bundle"), command), seed = options[["seed"]])
}

rows_of <- function(text, options, keys = NULL) {
  reported <- unlist(strsplit(as.character(unlist(options[["report"]])), ","))
  rows <- if (nzchar(text)) read_rows(text, keys, reported) else data.frame()
  structure(rows, varied = names(options[["vary"]]), class = c("popfun_rows", "data.frame"))
}

# The key columns of a batch as they go in.
keys_of <- function(models) {
  if (is.data.frame(models)) return(c(as.list(models), list(column1 = rownames(models))))
  given <- if (length(dim(models)) == 3) dimnames(models)[[3]] else if (is.list(models)) names(models)
  if (is.null(given)) list() else list(name = ifelse(nzchar(given), given, seq_along(given)))
}

ask_batch <- function(models, options) {
  files <- new.env()
  models <- table_from_other_package(models)
  if (is_file(models)) {
    table <- file_of(models, "table", files)
  } else {
    # Thousands of models pass through a file much faster than through the request.
    table <- tempfile("models-", fileext = ".jsonl")
    on.exit(unlink(table))
    writeLines(lines_of(models, options), table, useBytes = TRUE)
  }
  options <- seeded("batch", if (is_file(models)) options else settled(options, list(models)))
  text <- run_command("batch", table, options, "csv", files)
  if (!is_file(models)) text <- gsub(table, "models.jsonl", text, fixed = TRUE)
  rows_of(text, options, keys_of(models))
}

analyze <- with_options("analyze", function(model, ...) {
  options <- options_given("analyze")
  is_many <- is.list(model) && !is_model(model) && length(model) && all(vapply(model, is_model, TRUE))
  if (is_many) return(ask_batch(model, options))
  with_kernel_source(ask("analyze", list(model = model), options), model, options)
})

sensitivity <- with_options("sensitivity", function(model, ...) {
  ask("sensitivity", list(model = model), options_given("sensitivity"))
})

extinction <- with_options("extinction", function(model, ...) {
  ask("extinction", list(model = model), options_given("extinction"))
})

threshold <- with_options("threshold", function(model, parameter, ...) {
  force(parameter)
  ask("threshold", list(model = model), options_given("threshold"))
})

uncertainty <- with_options("uncertainty", function(model, ...) {
  ask("uncertainty", list(model = model), options_given("uncertainty"))
})

check <- with_options("check", function(model, ...) {
  ask("check", list(model = model), options_given("check"))
})

fit <- with_options("fit", function(census, ...) {
  options <- options_given("fit")
  if (is.data.frame(census) && is.null(options[["total"]])) {
    if (is.null(options[["stages"]])) options$stages <- census_stages(census, options)
    census <- in_level_order(census, options[["by"]])
  }
  ask("fit", list(census = census), options)
})

calibrate <- with_options("calibrate", function(model, ...) {
  result <- ask("calibrate", list(model = model), options_given("calibrate"))
  structure(result, class = c("popfun_calibration", class(result)))
})

keys <- function() ask("keys", list(), list())

compare <- with_options("compare", function(first, second = NULL, ...) {
  ask("compare", Filter(Negate(is.null), list(first = first, second = second)), options_given("compare"))
})

batch <- with_options("batch", function(models, ...) {
  ask_batch(models, options_given("batch"))
})

# A result of uncertainty holds all that is needed of its shard.
shard_file <- function(shard, name, files) {
  if (is.character(shard)) return(file_of(shard, name, files))
  if (!inherits(shard, "popfun_result") || is.null(shard[["shard"]])) {
    refuse(paste(name, "is no path, and no result of uncertainty with `shard`. Join data frames with rbind."))
  }
  hold(to_json(list(shard = shard$shard)), name, ".json", files)
}

join <- with_options("join", function(shards, ...) {
  files <- new.env()
  if (is.object(shards) && is.list(shards)) shards <- list(shards)
  inputs <- unlist(Map(shard_file, shards, paste0("item", seq_along(shards)), list(files)), use.names = FALSE)
  bundle <- run_command("join", inputs, options_given("join"), "bundle", files)
  if (any(c("quantities", "plans") %in% names(bundle$json))) return(result_of(bundle, "uncertainty"))
  rows <- bundle$json$rows
  reported <- names(Find(Negate(is.null), lapply(rows, `[[`, "result")))
  is_sweep <- length(rows) && all(vapply(rows[[1]]$key, is.numeric, TRUE))
  rows_of(bundle$csv, list(report = reported, vary = if (is_sweep) rows[[1]]$key), if (!is_sweep) list())
})

report <- with_options("report", function(model, output = tempfile("report-", fileext = ".html"), ...) {
  over <- as_decisions(over)
  run_on_models("report", list(model = model), seeded("report", options_given("report")), "html")
  if (missing(output) && interactive()) utils::browseURL(output)
  invisible(output)
})

# These four share their names with functions of R itself, and pass on the calls that are meant for those.

optimize <- with_options("optimize", function(model, ...) {
  if (missing(model) || is.function(model) || "f" %in% ...names()) {
    named <- Filter(Negate(is.null), mget(command_options$optimize, environment()))
    return(do.call(stats::optimize, c(if (!missing(model)) list(model), list(...), named), quote = TRUE))
  }
  over <- as_decisions(over)
  result <- ask("optimize", list(model = model), options_given("optimize"))
  structure(result, class = c("popfun_optimization", class(result)))
})

simulate <- with_options("simulate", function(model, ...) {
  if (!missing(model) && (!is.object(model) || !is.null(dim(model)) || is_own_input(model))) {
    return(ask("simulate", list(model = model), options_given("simulate")))
  }
  # Some of its arguments, such as `seed`, have the names of options.
  named <- Filter(Negate(is.null), mget(command_options$simulate, environment()))
  do.call(stats::simulate, c(if (!missing(model)) list(model), list(...), named), quote = TRUE, envir = parent.frame())
})

sweep <- with_options("sweep", function(model, ...) {
  if (missing(model)) return(base::sweep(...))
  is_for_base <- ...length() >= 2 && (is.null(...names()) || any(c("", NA, "MARGIN") %in% ...names()))
  if (is.null(vary) && is.null(points) && is_for_base) return(base::sweep(model, ...))
  options <- seeded("sweep", options_given("sweep"))
  rows_of(run_on_models("sweep", list(model = model), options, "csv"), options)
})

example <- function(name = NULL, ...) {
  topic <- substitute(name)
  is_unquoted <- is.name(topic) && !is.character(get0(as.character(topic), parent.frame()))
  if (is_unquoted || ...length() || is_help_topic(name)) {
    call <- match.call()
    call[[1]] <- quote(utils::example)
    names(call)[names(call) == "name"] <- "topic"
    if (!is_unquoted && !is.null(topic)) call[c("topic", "character.only")] <- list(name, TRUE)
    return(invisible(eval(call, parent.frame())))
  }
  ask("example", if (!is.null(name)) list(name = paste0("example:", sub("^example:", "", name))), list())
}

# Whether a name is a topic of R's help, and no built-in model.
is_help_topic <- function(name) {
  is.character(name) && length(name) == 1 && length(utils::help((name))) > 0 &&
    !name %in% vapply(ask("example", list(), list())$examples, `[[`, "", "name")
}
