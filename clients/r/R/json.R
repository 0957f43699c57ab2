# Writes JSON with every digit. jsonlite takes a millisecond for each model, which 10,000 of them cannot afford.

# In the C locale R does not know that the bytes of a script are UTF-8, and would write them out as <c3><a9>.
as_utf8 <- function(text) {
  text <- as.character(text)
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text) & !l10n_info()[["Latin-1"]]
  if (any(is_unmarked)) Encoding(text[is_unmarked]) <- "UTF-8"
  enc2utf8(text)
}

json_escapes <- c("\\" = "\\\\", "\"" = "\\\"", "\n" = "\\n", "\r" = "\\r", "\t" = "\\t")
escaped_bytes <- vapply(names(json_escapes), utf8ToInt, 0L)
control_bytes <- setdiff(1:31, escaped_bytes)

# The bytes are counted first, since most texts need no change and each search has a fixed cost.
json_text <- function(text) {
  text <- as.character(text)
  counts <- tabulate(as.integer(charToRaw(paste(text, collapse = ""))), 255)
  if (any(counts[128:255] > 0) || any(Encoding(text) != "unknown")) text <- as_utf8(text)
  for (at in which(counts[escaped_bytes] > 0)) {
    text <- gsub(names(json_escapes)[at], json_escapes[[at]], text, fixed = TRUE, useBytes = TRUE)
  }
  if (any(counts[control_bytes] > 0)) text <- gsub("[\001-\037]", " ", text, useBytes = TRUE)
  if (length(text)) Encoding(text) <- "UTF-8"
  paste0("\"", text, "\"", recycle0 = TRUE)
}

# The shorter of 15 and 17 digits that reads back as the same number.
digits <- function(numbers) {
  text <- sprintf("%.15g", numbers)
  inexact <- which(is.finite(numbers) & suppressWarnings(as.numeric(text)) != numbers)
  text[inexact] <- sprintf("%.17g", numbers[inexact])
  text
}

json_atoms <- function(values) {
  if (is.logical(values) && !anyNA(values)) return(ifelse(values, "true", "false"))
  if (!is.numeric(values)) return(json_text(values))
  # Most cells of a life cycle are zeros, and printing numbers is most of the work.
  text <- rep("0", length(values))
  others <- which(is.na(values) | values != 0)
  text[others] <- sprintf("%.17g", as.double(values[others]))
  odd <- !is.finite(values)
  if (any(odd)) text[odd] <- json_text(text[odd])
  text
}

json_join <- function(items, names) {
  if (is.null(names)) return(paste0("[", paste(items, collapse = ","), "]"))
  paste0("{", paste0(json_text(names), ":", items, collapse = ","), "}")
}

# One text for each matrix of this shape in `values`, which holds them one after another.
json_matrices <- function(values, shape) {
  cells <- matrix(json_atoms(values), nrow = prod(shape))
  rows <- lapply(seq_len(shape[1]), function(row) {
    do.call(paste, c(lapply(row + shape[1] * (seq_len(shape[2]) - 1), function(cell) cells[cell, ]), sep = ","))
  })
  paste0("[[", do.call(paste, c(rows, sep = "],[")), "]]")
}

to_json <- function(value) {
  if (is.null(value)) return("null")
  if (is.list(value)) {
    value <- value[!vapply(value, is.null, TRUE)]
    return(json_join(vapply(value, to_json, ""), if (length(value)) names(value)))
  }
  if (length(dim(value)) == 2) return(json_matrices(as.vector(value), dim(value)))
  if (length(value) == 1 && is.null(names(value))) json_atoms(value) else json_join(json_atoms(value), names(value))
}
