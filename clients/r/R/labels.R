# The labels that R holds beside its numbers: names, dimnames, levels and times.

# Text is a label, and only a number is a position. The program takes a word in double quotes for a label.
stage_word <- function(x) {
  if (is.list(x)) return(lapply(x, stage_word))
  if (!is.character(x) && !is.factor(x)) return(x)
  x <- as_utf8(x)
  ifelse(grepl("[\\p{L},\"]", x, perl = TRUE), x, paste0("\"", x, "\""))
}

# Where one stage is chosen, the program takes a bare number for a name if there is one, and #2 for a position.
position <- function(x) if (is.numeric(x)) paste0("#", x) else stage_word(x)

# The fields that label a matrix of a model file.
labels_of <- function(x) {
  sides <- dimnames(x)
  titles <- tolower(c(names(sides), "", "")[1:2])
  if (!nzchar(titles[1])) titles <- switch(titles[2], from = "to", to = "from", "")
  corner <- paste(titles[nzchar(titles)], collapse = "/")
  Filter(length, list(rows = as.list(sides[[1]]), columns = as.list(sides[[2]]), corner = corner[nzchar(corner)]))
}

has_row_names <- function(x) is.character(attr(x, "row.names")) || .row_names_info(x) > 0

# Whether the rows and the columns of a data frame name the same things. read.csv puts an X before a number.
is_matrix_frame <- function(x) {
  is.data.frame(x) && nrow(x) == ncol(x) && all(vapply(x, is.numeric, TRUE)) &&
    (setequal(rownames(x), names(x)) || (has_row_names(x) && setequal(make.names(rownames(x)), names(x))))
}

# The matrix of such a data frame, with its columns called as its rows are.
matrix_of_frame <- function(x) {
  columns <- if (setequal(rownames(x), names(x))) names(x) else rownames(x)[match(names(x), make.names(rownames(x)))]
  matrix(unlist(x, use.names = FALSE), nrow(x), dimnames = list(rownames(x), columns))
}

# The fields of a series that hold these values, with the times that they carry.
timed_values <- function(values) {
  if (stats::is.ts(values) && stats::cycle(values)[1] != 1) {
    refuse("This time series begins within its cycle. Give its `times`, or a data frame with dates.")
  }
  times <- if (inherits(values, "zoo")) attr(values, "index") else names(values)
  bare <- as.vector(unclass(values))
  numbers <- if (!is.object(times)) suppressWarnings(as.numeric(times)) else NA
  if (anyNA(numbers)) return(list(file = data.frame(time = times, value = bare)))
  Filter(length, list(values = as.list(bare), times = as.list(numbers)))
}

# An entry of `series`. Its own `times` come before any that its values carry.
timed <- function(entry) {
  fields <- if (is.list(entry)) entry else list(values = entry)
  if (is.data.frame(entry) || !is.numeric(fields[["values"]])) return(entry)
  values <- if (is.null(fields[["times"]])) fields$values else as.vector(unclass(fields$values))
  c(fields[names(fields) != "values"], timed_values(values))
}

# The stages in these columns, in the order of their levels, if they have any. `fates` are no stages.
stage_order <- function(table, columns, fates = NULL) {
  columns <- unclass(table)[intersect(columns, names(table))]
  ranked <- unlist(lapply(columns, levels), use.names = FALSE)
  met <- unique(unlist(lapply(columns, as.character), use.names = FALSE))
  stages <- intersect(c(ranked, met), met[!is.na(met)])
  if (length(ranked)) stages[!tolower(stages) %in% tolower(c(fates, ""))]
}

# The rows by the levels of the columns that name environments. Those that are merely alphabetical say nothing.
in_level_order <- function(table, columns) {
  is_ranked <- function(x) is.ordered(x) || (is.factor(x) && is.unsorted(levels(x)))
  chosen <- Filter(is_ranked, unclass(table)[intersect(columns, names(table))])
  if (length(chosen)) table[do.call(order, unname(chosen)), , drop = FALSE] else table
}

census_stages <- function(census, fields) {
  listed <- function(name, default = NULL) {
    given <- as.character(unlist(fields[[name]]))
    if (length(given) == 1) strsplit(given, ",")[[1]] else if (length(given)) given else default
  }
  columns <- listed("wide", c(listed("stage", "stage"), listed("fate", "fate")))
  stage_order(census, columns, c(listed("dead", "dead"), listed("unknown")))
}

# A part of a model, in which the texts of some fields are labels.
choosing <- function(part) {
  if (!is.list(part)) return(part)
  if (is.null(names(part))) return(lapply(part, choosing))
  chosen <- names(part) %in% c("rows", "columns", "environments", "stages")
  part[chosen] <- lapply(part[chosen], function(each) as.list(unname(stage_word(each))))
  part
}

labelled_start <- function(start) {
  if (!is.list(start)) return(start)
  counts <- by_label(start[["population"]])
  if (!is.null(names(counts))) names(counts) <- stage_word(names(counts))
  start$population <- counts
  if (is.numeric(start[["environment"]])) start$environment <- position(start$environment)
  start
}

# One row or column of a matrix, such as A %*% n, as a vector with its labels.
by_label <- function(x) {
  if (!is.matrix(x) || min(dim(x)) > 1) return(x)
  stats::setNames(as.vector(x), if (ncol(x) == 1) rownames(x) else colnames(x))
}

# A model's fields, with what their labels say spelt out.
with_labels <- function(model) {
  for (key in intersect(c("births", "scale", "ceiling"), names(model))) model[[key]] <- choosing(model[[key]])
  if (is.list(model[["sizes"]])) model$sizes <- lapply(model$sizes, stage_word)
  if (is.list(model[["series"]])) model$series <- lapply(model$series, timed)
  model[["initial"]] <- labelled_start(model[["initial"]])
  census <- if (is.data.frame(model[["census"]])) list(file = model$census) else model[["census"]]
  if (is.list(census) && is.data.frame(census[["file"]])) {
    if (is.null(model[["stages"]])) model$stages <- census_stages(census$file, census)
    census$file <- in_level_order(census$file, census[["by"]])
    model$census <- census
  }
  model
}
