# Turns what R holds into files and arguments.

model_fields <- c("environments", "compartments", "census", "age", "interval")
matrix_options <- c("birth_rows", "birth_columns", "switching", "weights", "transpose")
repeated_options <- c("set", "vary", "with", "where", "offspring", "recruits")

is_model <- function(x) is.list(x) && !is.data.frame(x) && any(model_fields %in% names(x))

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

# A path as it is, or a data frame as a new file.
file_of <- function(x, name, folder) {
  if (!is.data.frame(x)) {
    x <- path.expand(x)
    return(ifelse(grepl("^(example:|[/\\\\]|[A-Za-z]:)", x), x, file.path(getwd(), x)))
  }
  file <- file.path(folder, paste0(make.names(name), ".csv"))
  if (file.exists(file)) file <- tempfile(make.names(name), folder, ".csv")
  is_number <- vapply(x, is.numeric, TRUE)
  x[is_number] <- lapply(x[is_number], function(column) digits(as.double(column)))
  has_row_names <- is.character(attr(x, "row.names"))
  utils::write.csv(x, file, quote = which(!is_number), row.names = has_row_names, fileEncoding = "UTF-8")
  file
}

# A part of a model, with its tables in files and its paths made whole.
field_of <- function(x, key, folder) {
  if (identical(key, "file")) return(file_of(x, "table", folder))
  if (is.data.frame(x)) return(list(file = file_of(x, key, folder)))
  if (isS4(x)) return(as.matrix(x))
  if (!is.list(x)) return(x)
  keys <- if (is.null(names(x))) rep(key, length(x)) else names(x)
  stats::setNames(Map(field_of, x, keys, folder), names(x))
}

# Labelled matrices go through the reader of files, which matches their stages by name.
labelled <- function(x, key, folder) {
  if (!is.matrix(x) || is.null(unlist(dimnames(x)))) return(x)
  if (is.null(rownames(x)) && nrow(x) == ncol(x)) rownames(x) <- colnames(x)
  if (is.null(colnames(x)) && nrow(x) == ncol(x)) colnames(x) <- rownames(x)
  if (is.null(rownames(x)) || is.null(colnames(x))) return(x)
  list(file = file_of(as.data.frame.matrix(x), key, folder))
}

# The names of the stages, where every matrix that has labels has the same ones both ways.
common_stages <- function(matrices) {
  sides <- unlist(lapply(unname(matrices), function(x) unname(dimnames(x))), recursive = FALSE)
  labels <- unique(Filter(Negate(is.null), sides))
  if (length(labels) == 1) labels[[1]]
}

with_stages <- function(model, folder) {
  parts <- unlist(lapply(model$environments, function(each) Filter(is.matrix, each)), recursive = FALSE)
  stages <- common_stages(parts)
  if (!is.null(stages) && (is.null(model$stages) || identical(unlist(model$stages), stages))) {
    model$stages <- as.list(stages)
  } else if (length(parts)) {
    in_files <- function(each, name) lapply(each, labelled, name, folder)
    model$environments <- Map(in_files, model$environments, names(model$environments))
  }
  model
}

# Matrices take their births and their switching from the options.
model_of_matrices <- function(x, options) {
  matrices <- if (is_one_matrix(x)) list(matrix = x) else named_items(x)
  if (isTRUE(options[["transpose"]])) matrices <- lapply(matrices, t)
  sides <- list(rows = options[["birth_rows"]], columns = options[["birth_columns"]])
  births <- lapply(Filter(length, sides), function(side) as.list(unname(side)))
  switching <- options[["switching"]]
  if (!is.null(options[["weights"]])) {
    if (identical(switching, "cycle")) refuse("weights: Only independent matrices have weights.")
    switching <- list(independent = as.list(options[["weights"]]))
  }
  environments <- lapply(matrices, function(each) list(matrix = each))
  list(environments = environments, births = if (length(births)) births, switching = switching)
}

model_of <- function(x, options, folder) {
  if (!is_model(x)) {
    x <- model_of_matrices(x, options)
  } else if (any(matrix_options %in% names(options))) {
    given <- toString(intersect(matrix_options, names(options)))
    refuse(paste0(given, ": This is for matrices. A model says it in its own fields."))
  }
  with_stages(field_of(x, "model", folder), folder)
}

is_file <- function(x) (is.character(x) && is.null(dim(x))) || is.data.frame(x)

operands_of <- function(x, name, options, folder) {
  if (is_file(x)) return(file_of(x, name, folder))
  file <- file.path(folder, paste0(name, ".json"))
  writeLines(to_json(model_of(x, options, folder)), file, useBytes = TRUE)
  file
}

# The texts of models of one shape and one set of names. Plain matrices are written all at once.
texts_of_alike <- function(models, options, folder) {
  is_plain <- is.matrix(models[[1]]) && all(vapply(models, is.numeric, TRUE)) && !isTRUE(options[["transpose"]])
  if (!is_plain || (!is.null(dimnames(models[[1]])) && is.null(common_stages(models[1])))) {
    return(vapply(models, function(each) to_json(model_of(each, options, folder)), ""))
  }
  rest <- model_of(models[[1]], options, folder)
  rest$environments <- NULL
  rest <- Filter(Negate(is.null), rest)
  cells <- json_matrices(unlist(models, use.names = FALSE), dim(models[[1]]))
  ending <- if (length(rest)) sub("^[{]", ",", to_json(rest)) else "}"
  paste0("{\"environments\":{\"matrix\":{\"matrix\":", cells, "}}", ending)
}

# Many models as one file.
lines_of <- function(models, options, folder) {
  models <- named_items(models)
  if (!length(models)) refuse("There are no models.")
  shape_of <- function(x) paste(c(dim(x), lengths(dimnames(x)), unlist(dimnames(x))), collapse = "\r")
  shapes <- vapply(models, shape_of, "")
  texts <- character(length(models))
  for (alike in split(seq_along(models), match(shapes, shapes))) {
    texts[alike] <- texts_of_alike(models[alike], options, folder)
  }
  file <- file.path(folder, "models.jsonl")
  writeLines(paste0("{\"key\":{\"name\":", json_text(names(models)), "},\"model\":", texts, "}"), file, useBytes = TRUE)
  file
}

flag_of <- function(name, value, folder) {
  flag <- paste0("--", chartr("_.", "--", name))
  word <- function(x) paste(if (is.numeric(x)) digits(as.double(x)) else x, collapse = ",")
  if (is.logical(value)) return(if (isTRUE(value)) flag)
  if (is.data.frame(value)) return(paste0(flag, "=", file_of(value, name, folder)))
  if (!name %in% repeated_options) return(paste0(flag, "=", word(unlist(value))))
  paste0(flag, "=", if (!is.null(names(value))) paste0(names(value), "="), vapply(value, word, ""))
}

flags_of <- function(options, folder) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("Every option needs its name, as in birth_rows = 1.")
  }
  options <- Filter(Negate(is.null), options)
  as.character(unlist(Map(flag_of, names(options), options, folder), use.names = FALSE))
}
