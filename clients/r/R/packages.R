# The objects of lefko3 and Rcompadre as models. They are known by their structure, so neither package is loaded.

# `inherits` would look for the package of an S4 class.
has_class <- function(x, name) name %in% class(x)

is_own_input <- function(x) {
  any(c("lefkoMat", "lefkoMatList", "CompadreMat", "CompadreDB", "popfun_estimate") %in% class(x)) || is_fitted(x)
}

# A historical matrix has a row for each pair of stages, and an age-by-stage matrix one for each age and stage.
lefko_stages <- function(x) {
  has <- function(part) is.data.frame(x[[part]]) && !all(is.na(x[[part]]))
  if (has("hstages")) return(paste(x$hstages$stage_2, "after", x$hstages$stage_1))
  if (has("agestages")) paste(x$agestages$stage, "at", x$agestages$age) else as.character(x$ahstages$stage)
}

# A list with the parts A, U, F and C of each matrix, as far as it has them.
lefko_parts <- function(x) {
  lapply(seq_along(x$A), function(at) {
    parts <- Filter(is.list, unclass(x)[intersect(c("A", "U", "F"), names(x))])
    lapply(parts, function(each) with_stages(as.matrix(each[[at]]), lefko_stages(x)))
  })
}

compadre_parts <- function(x) {
  parts <- stats::setNames(attributes(x)[c("matA", "matU", "matF", "matC")], c("A", "U", "F", "C"))
  lapply(parts, with_stages, as.character(attr(x, "matrixClass")[["MatrixClassAuthor"]]))
}

with_stages <- function(x, stages) {
  is_usable <- length(stages) == nrow(x) && !anyNA(stages) && all(nzchar(stages)) && !anyDuplicated(stages)
  if (is_usable) array(x, dim(x), list(stages, stages)) else unname(x)
}

# The matrices of an object, and a table of what they belong to. NULL for any other object.
matrices_of <- function(x) {
  if (has_class(x, "lefkoMatList")) refuse("This is a list of lefkoMat objects. Give one of them, as in x[[1]].")
  if (has_class(x, "lefkoMat")) return(list(parts = lefko_parts(x), keys = as.data.frame(x$labels)))
  if (has_class(x, "CompadreMat")) return(list(parts = list(compadre_parts(x)), keys = data.frame(name = "matrix")))
  if (has_class(x, "CompadreDB")) {
    columns <- as.list(attr(x, "data"))
    list(parts = lapply(columns[["mat"]], compadre_parts), keys = list2DF(Filter(is.atomic, columns)))
  }
}

# Matrices are the environments of one model only if they are of one population.
environment_names <- function(keys) {
  places <- keys[intersect(c("pop", "patch", "SpeciesAuthor", "MatrixPopulation", "MatrixTreatment"), names(keys))]
  varied <- names(Filter(function(column) length(unique(column)) > 1, places))
  if (length(varied)) {
    refuse(paste0(
      "These matrices are of several populations: they differ in ", toString(varied), ". ",
      "Take those of one, or give them all to batch(), whose `group_by` makes a model of each."
    ))
  }
  if (length(unique(keys[["MatrixComposite"]])) > 1) {
    refuse("These matrices mix single years with means of them. Take those whose MatrixComposite is 'Individual'.")
  }
  years <- as.character(c(keys[["year2"]], keys[["MatrixStartYear"]]))
  if (length(years) && !anyNA(years) && !anyDuplicated(years)) years else as.character(seq_len(nrow(keys)))
}

# The parts by name, which the program adds up and checks against A. A split with gaps says nothing, and is left out.
from_other_package <- function(x) {
  found <- if (is.object(x)) matrices_of(x)
  if (is.null(found)) return(x)
  if (!length(found$parts)) refuse("There are no matrices.")
  parts <- lapply(found$parts, function(each) Filter(function(part) !all(is.na(part)), each))
  labels <- environment_names(found$keys)
  is_split <- vapply(parts, function(each) all(c("U", "F") %in% names(each)) && !anyNA(unlist(each)), TRUE)
  if (!all(is_split)) return(stats::setNames(lapply(found$parts, `[[`, "A"), labels))
  if (length(parts) == 1) return(parts[[1]])
  named <- Map(function(each, label) stats::setNames(each, paste(label, names(each), sep = "_")), parts, labels)
  unlist(named, recursive = FALSE)
}

# A table with a matrix on each line, as COMPADRE exports it.
table_from_other_package <- function(x) {
  found <- if (is.object(x)) matrices_of(x)
  if (is.null(found)) return(x)
  if (!length(found$parts)) refuse("There are no matrices.")
  cell <- function(matrix) {
    paste0("[", paste(apply(array(digits(matrix), dim(matrix)), 1, paste, collapse = " "), collapse = ";"), "]")
  }
  for (part in names(found$parts[[1]])) {
    found$keys[[paste0("mat", part)]] <- vapply(found$parts, function(each) cell(each[[part]]), "")
  }
  found$keys
}
