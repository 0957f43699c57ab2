# The program's JSON as R objects.

# Parts of a result whose texts are names, even if one of them spells a number.
text_parts <- c("stages", "states", "key", "name", "names", "warnings")

is_number <- function(x) is.null(x) || is.numeric(x) || identical(x, "Infinity") || identical(x, "-Infinity")

as_number <- function(x) if (is.null(x)) NA_real_ else as.numeric(x)

is_plain <- function(x) is.atomic(x) && !is.null(x) && !is.object(x) && is.null(dim(x))

# Lists of numbers become vectors, and lists of those matrices.
convert <- function(x, is_text = FALSE) {
  if (!is.list(x)) return(if (!is_text && !is.null(x) && is_number(x)) as_number(x) else x)
  if (identical(names(x), c("value", "error", "method", "converged"))) return(estimate_of(x))
  if (is.null(names(x))) convert_items(x, is_text) else convert_fields(x, is_text)
}

convert_fields <- function(x, is_text) {
  are_texts <- is_text | names(x) %in% text_parts
  for (at in which(lengths(x) > 0)) x[[at]] <- convert(x[[at]], are_texts[at])
  x
}

convert_items <- function(x, is_text) {
  if (!length(x)) return(x)
  if (!is_text && all(vapply(x, is_number, TRUE))) return(vapply(x, as_number, 0))
  items <- lapply(x, convert, is_text)
  if (!all(vapply(items, is_plain, TRUE))) return(items)
  if (!is.list(x[[1]])) return(unlist(items))
  if (length(unique(lengths(items))) == 1) do.call(rbind, items) else items
}

# Gives the names to each part that is a matrix of their shape.
name_matrices <- function(parts, labels) {
  for (at in which(vapply(parts, is.matrix, TRUE))) {
    if (identical(dim(parts[[at]]), unname(lengths(labels)))) dimnames(parts[[at]]) <- unname(labels)
  }
  parts
}

name_tables <- function(shaped, names) {
  for (each in names(names$environments)) {
    shaped$environments[[each]] <- name_matrices(shaped$environments[[each]], names$environments[[each]])
  }
  if (!is.null(names$overall)) shaped$overall <- name_matrices(shaped$overall, names$overall)
  name_matrices(shaped, names$switching)
}

name_stages <- function(result, stages) {
  for (key in intersect(c("stableStructure", "reproductiveValue"), names(result)[lengths(result) > 0])) {
    seasons <- if (is.null(result[["stages"]])) list(stages) else result[["stages"]]
    named <- function(x, own) if (length(x) == length(own)) stats::setNames(x, own) else x
    result[[key]] <- Map(named, result[[key]], seasons)
  }
  for (key in intersect(c("newborns", "meanStructure"), names(result))) {
    if (length(result[[key]]) == length(stages)) names(result[[key]]) <- stages
  }
  if (!is.null(result[["nextGeneration"]])) {
    result$nextGeneration <- name_matrices(result$nextGeneration, rep(result$nextGeneration["states"], 2))
  }
  name_matrices(result, list(stages, stages))
}

result_of <- function(bundle, command) {
  result <- name_stages(convert(bundle$json), as.character(bundle$stages))
  for (key in setdiff(names(result)[vapply(result, is.list, TRUE)], "names")) {
    if ("overall" %in% names(result[[key]])) result[[key]] <- name_tables(result[[key]], result[["names"]])
  }
  for (note in result[["warnings"]]) caution(note$message, note$code)
  structure(
    result,
    command = command, text = bundle$text, table = bundle$csv, stages = as.character(bundle$stages),
    model = bundle[["model"]], class = "popfun_result"
  )
}

# R would complete a key that was not asked for, and give peakTime for `$peak`.
`$.popfun_result` <- function(x, name) .subset2(x, name)

print.popfun_result <- function(x, ...) {
  cat(attr(x, "text"))
  invisible(x)
}

as.data.frame.popfun_result <- function(x, ...) read_result(attr(x, "table"), attr(x, "stages"))
