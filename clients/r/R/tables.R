# Data frames to CSV and back, in UTF-8 whatever the locale.

# Columns of a command's CSV that hold names.
name_columns <- c("environment", "stage", "name", "row", "column", "from", "to", "parameter")

cell_texts <- function(column) {
  text <- if (is.numeric(column)) digits(as.double(column)) else as_utf8(column)
  replace(text, is.na(text), "NA")
}

# Row names that are whole numbers are what subsetting leaves. They count only where the columns have numbers for names.
csv_of <- function(x) {
  quoted <- function(text) paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
  cells <- function(column) {
    if (is.numeric(column)) cell_texts(column) else ifelse(is.na(column), "NA", quoted(cell_texts(column)))
  }
  is_labelled <- is.character(attr(x, "row.names")) || (has_row_names(x) && !any(grepl("[A-Za-z]", names(x))))
  columns <- c(if (is_labelled) list(rownames(x)), unname(as.list(x)))
  header <- paste(quoted(as_utf8(c(if (is_labelled) "", names(x)))), collapse = ",")
  c(header, do.call(paste, c(lapply(columns, cells), sep = ",")))
}

# Every cell as text, without the apostrophe that keeps a spreadsheet from running it as a formula.
read_texts <- function(csv) {
  file <- textConnection(csv, encoding = "bytes")
  on.exit(close(file))
  unguarded <- function(text) sub("^'(?='*\\s*[-=+@])", "", text, perl = TRUE)
  table <- utils::read.csv(file, colClasses = "character", check.names = FALSE, na.strings = "", encoding = "UTF-8")
  table[] <- lapply(table, unguarded)
  stats::setNames(table, unguarded(names(table)))
}

typed <- function(text) utils::type.convert(text, na.strings = character(), as.is = TRUE)

# A command's CSV. Names stay text, but stages that have none are positions.
read_result <- function(text, stages) {
  table <- read_texts(text)
  positions <- if (identical(stages, as.character(seq_along(stages)))) stages
  holds_positions <- vapply(table, function(x) all(x %in% c(positions, NA)), TRUE)
  is_position <- names(table) %in% c("stage", "row", "column") & holds_positions
  is_typed <- is_position | !names(table) %in% name_columns
  table[is_typed] <- lapply(table[is_typed], typed)
  table
}

# A key as it went in. One from a file is a number only where that changes none of its texts.
restored <- function(text, given) {
  found <- if (!is.null(given)) match(replace(text, is.na(text), ""), trimws(cell_texts(given)))
  if (length(found) && !anyNA(found)) return(given[found])
  numbers <- typed(text)
  if (is.numeric(numbers) && identical(as.character(numbers), text)) numbers else text
}

# The rows of a batch or a sweep. `keys` holds the batch's key columns as they went in, and is NULL for a sweep.
read_rows <- function(text, keys, reported) {
  rows <- read_texts(text)
  heads <- names(rows)
  is_result <- (heads %in% c(reported, "verdict", "warnings") | paste0(heads, "Error") %in% heads) &
    !duplicated(heads, fromLast = TRUE)
  count <- if (is.null(keys)) 0 else which(is_result)[1] - 1
  for (at in seq_along(rows)) {
    rows[[at]] <- if (at > count) typed(rows[[at]]) else restored(rows[[at]], keys[[heads[at]]])
  }
  rows
}
