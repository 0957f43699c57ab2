# Turns the models, tables and options that R holds into the parts of a request.

model_fields <- c("environments", "compartments", "transitions", "census", "age", "interval")

is_model <- function(x) is.list(x) && !is.data.frame(x) && any(model_fields %in% names(x))

# The result of a fit holds the file of its model.
is_fitted <- function(x) has_class(x, "popfun_result") && !is.null(attr(x, "model"))

is_one_matrix <- function(x) length(dim(x)) == 2 || (is.numeric(x) && length(x) == 1)

# The items of a list, or the slices of an array, each with a name.
named_items <- function(x) {
  if (length(dim(x)) == 3) {
    slice <- function(index) array(x[, , index], dim(x)[1:2], dimnames(x)[1:2])
    x <- stats::setNames(lapply(seq_len(dim(x)[3]), slice), dimnames(x)[[3]])
  }
  if (!is.list(x)) refuse("This is no model. Give a matrix, a list of matrices or of fields, a data frame or a path.")
  given <- if (is.null(names(x))) character(length(x)) else names(x)
  stats::setNames(x, ifelse(nzchar(given), given, seq_along(x)))
}

# Adds a file to the environment `files`, which is sent with the request and never written. Gives its name.
hold <- function(lines, name, suffix, files) {
  text <- paste0(lines, "\n", collapse = "")
  while (!is.null(files[[paste0(name, suffix)]])) name <- paste0(name, "_")
  files[[paste0(name, suffix)]] <- text
  paste0(name, suffix)
}

# A path as it is, or a data frame as a new file.
file_of <- function(x, name, files) {
  if (!is.data.frame(x)) {
    x <- path.expand(x)
    return(ifelse(grepl("^(example:|[/\\\\]|[A-Za-z]:)", x), x, file.path(getwd(), x)))
  }
  if (is.null(files)) refuse("A model in a batch cannot name a file. Give the data frame in place of list(file = ).")
  hold(csv_of(x), gsub("[^A-Za-z0-9_]", "_", name, useBytes = TRUE), ".csv", files)
}

# The value of an option as JSON holds it. A NULL within it, as a misspelt `$` leaves, is missing and not left out.
option_of <- function(x, name, files) {
  if (is.null(x)) return(NA)
  if (is.data.frame(x)) return(list(file = file_of(x, name, files)))
  if (is.list(x)) return(lapply(x, option_of, name, files))
  if (is.character(x) && name %in% c("output", "plot", "points", "table")) path.expand(x) else by_label(x)
}

# The lines of a batch cannot name files. They have no `files`, and hold their tables as text.
table_field <- function(x, key, files) {
  if (is.null(files)) list(text = paste0(csv_of(x), "\n", collapse = "")) else list(file = file_of(x, key, files))
}

as_plain_matrix <- function(x) if (isS4(x)) as.matrix(x) else if (is_matrix_frame(x)) matrix_of_frame(x) else x

# A part of a model, with its labels in fields, its tables in files and its paths made whole.
field_of <- function(x, key, files) {
  if (identical(key, "file")) return(file_of(x, "table", files))
  x <- as_plain_matrix(x)
  if (is.data.frame(x)) return(table_field(x, key, files))
  if (is.matrix(x) && length(labels_of(x))) return(c(list(values = unname(x)), labels_of(x)))
  if (!is.list(x)) return(x)
  keys <- if (is.null(names(x))) rep(key, length(x)) else names(x)
  stats::setNames(Map(field_of, x, keys, list(files)), names(x))
}

# A `switching` that is no word, such as a chain, goes into the model.
model_of <- function(x, options, files) {
  if (is_model(x)) {
    x <- with_labels(x)
  } else {
    matrices <- if (is_one_matrix(x)) list(matrix = x) else named_items(x)
    x <- list(environments = lapply(matrices, function(each) list(matrix = each)))
  }
  if (!is_word(options[["switching"]])) x$switching <- options[["switching"]]
  field_of(x, "model", files)
}

is_word <- function(x) is.null(x) || (is.character(x) && is.null(dim(x)))

is_file <- function(x) (is.character(x) && is.null(dim(x))) || (is.data.frame(x) && !is_matrix_frame(x)) || is_fitted(x)

# The columns from and to of a long table.
sides_of <- function(x) {
  sides <- if (is.data.frame(x)) names(x)[tolower(names(x)) %in% c("from", "to")]
  if (length(sides) == 2) sides
}

# The options without what went into the models, and with what only options can say.
settled <- function(options, models) {
  if (!length(models)) return(options)
  if (is.null(options[["stages"]]) && length(sides_of(models[[1]]))) {
    options$stages <- stage_order(models[[1]], sides_of(models[[1]]))
  }
  if (any(vapply(models, is_file, TRUE))) return(options)
  if (!is_word(options[["switching"]])) return(options[names(options) != "switching"])
  if (is.null(options[["switching"]]) && !is.null(options[["weights"]])) options$switching <- "independent"
  options
}

operands_of <- function(x, name, options, files) {
  if (is_fitted(x)) return(hold(attr(x, "model"), name, ".yaml", files))
  if (length(sides_of(x))) x <- in_level_order(x, setdiff(names(x), sides_of(x)))
  if (is_file(x)) return(file_of(x, name, files))
  if (is.data.frame(x)) x <- stats::setNames(list(x), name)
  hold(to_json(model_of(x, options, files)), name, ".json", files)
}

# The texts of models of one shape and one set of names. Plain matrices are written all at once.
texts_of_alike <- function(models, options) {
  if (!all(vapply(models, function(each) is.matrix(each) && is.numeric(each), TRUE))) {
    return(vapply(models, function(each) to_json(model_of(each, options, NULL)), ""))
  }
  model <- model_of(models[[1]], options, NULL)
  model$environments$matrix$matrix <- c(list(values = "CELLS"), labels_of(models[[1]]))
  text <- to_json(model)
  around <- regmatches(text, regexpr("\"CELLS\"", text, fixed = TRUE), invert = TRUE)[[1]]
  paste0(around[1], json_matrices(unlist(models, use.names = FALSE), dim(models[[1]])), around[2])
}

# A line of JSON for each model.
lines_of <- function(models, options) {
  models <- named_items(models)
  if (!length(models)) refuse("There are no models.")
  shape_of <- function(x) {
    paste(c(dim(x), lengths(dimnames(x)), names(dimnames(x)), unlist(dimnames(x))), collapse = "\r")
  }
  shapes <- vapply(models, shape_of, "")
  texts <- character(length(models))
  for (alike in split(seq_along(models), match(shapes, shapes))) {
    texts[alike] <- texts_of_alike(models[alike], options)
  }
  paste0("{\"key\":{\"name\":", json_text(names(models)), "},\"model\":", texts, "}")
}
