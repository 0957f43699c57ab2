# Turns arguments into the program's options.

repeated_options <- c("set", "vary", "with", "where", "offspring", "recruits")
# Options whose default depends on the model, so that FALSE has to be said.
negated_options <- c("years", "individuals")
stage_options <- c("birth_rows", "birth_columns", "count", "type")
label_options <- c("stages", "dead", "unknown", "wide")

word_of <- function(x) {
  if (is.list(x)) return(paste(vapply(x, word_of, ""), collapse = ","))
  paste(if (is.numeric(x)) digits(as.double(x)) else as_utf8(x), collapse = ",")
}

# Quotes keep a comma in its item.
list_of <- function(x) {
  items <- vapply(x, word_of, "")
  word_of(ifelse(length(items) > 1 & grepl(",", items, fixed = TRUE), paste0("\"", items, "\""), items))
}

pairs_of <- function(x, label = as_utf8) {
  paste0(if (!is.null(names(x))) paste0(label(names(x)), "="), vapply(x, word_of, ""))
}

named_numbers <- function(name, value) {
  value <- unlist(by_label(value))
  if (!all(nzchar(names(value)))) refuse(paste0(name, ": Name all of the numbers, or none."))
  paste(pairs_of(value, if (name == "initial") stage_word else as_utf8), collapse = ",")
}

values_of <- function(name, value, folder) {
  if (is.data.frame(value)) return(file_of(value, name, folder))
  if (name == "table") return(vapply(value, file_of, "", name, folder))
  if (name %in% repeated_options) return(pairs_of(value))
  if (name %in% c("initial", "weights")) return(named_numbers(name, value))
  if (name %in% stage_options) return(list_of(stage_word(value)))
  if (name %in% label_options) list_of(value) else word_of(if (name == "from") position(value) else value)
}

flag_of <- function(name, value, folder) {
  name <- chartr(".", "_", name)
  flag <- chartr("_", "-", name)
  if (isTRUE(value)) return(paste0("--", flag))
  if (isFALSE(value)) return(if (name %in% negated_options) paste0("--no-", flag))
  paste0("--", flag, "=", values_of(name, value, folder))
}

flags_of <- function(options, folder) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("Every option needs its name, as in birth_rows = 1.")
  }
  options <- Filter(Negate(is.null), options)
  as.character(unlist(Map(flag_of, names(options), options, folder), use.names = FALSE))
}
