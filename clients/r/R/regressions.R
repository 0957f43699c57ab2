# Writes the linear predictor of a fitted lm, glm or lme4 model as expressions of a model file.

fit_classes <- c("lm", "glm", "negbin", "lmerMod", "lmerModLmerTest", "glmerMod")

is_fit <- function(x) inherits(x, c("lm", "merMod"))

inverse_links <- c(
  identity = "%s", log = "exp(%s)", logit = "plogis(%s)", probit = "pnorm(%s)", cloglog = "1 - exp(-exp(%s))",
  inverse = "1 / (%s)", sqrt = "(%s)^2", "1/mu^2" = "1 / sqrt(%s)"
)

# Each R function that can be written, with a place for each of its arguments.
written_calls <- c(
  "(" = "(%s)", I = "(%s)", offset = "(%s)", "-" = "(-%s)", "+" = "%s", exp = "exp(%s)", log = "log(%s)",
  sqrt = "sqrt(%s)", abs = "abs(%s)", sin = "sin(%s)", cos = "cos(%s)", tanh = "tanh(%s)", floor = "floor(%s)",
  sign = "sign(%s)", plogis = "plogis(%s)", qlogis = "qlogis(%s)", log1p = "log(1 + %s)",
  log2 = "(log(%s) / log(2))", log10 = "(log(%s) / log(10))", log = "(log(%s) / log(%s))",
  "+" = "(%s + %s)", "-" = "(%s - %s)", "*" = "(%s * %s)", ":" = "(%s * %s)", "/" = "(%s / %s)", "^" = "(%s^%s)",
  pmin = "pmin(%s, %s)", pmax = "pmax(%s, %s)", ifelse = "ifelse(%s, %s, %s)",
  "<" = "%s < %s", ">" = "%s > %s", "<=" = "%s <= %s", ">=" = "%s >= %s"
)

number_text <- function(x) ifelse(x < 0, paste0("(", digits(x), ")"), digits(x))

product_text <- function(factors) {
  factors <- factors[factors != "1"]
  if (length(factors)) paste(factors, collapse = " * ") else "1"
}

cannot_write <- function(term, scope) {
  refuse(paste0(
    "The term ", deparse1(term), " of `", scope$name, "` cannot be written as an expression. ",
    "Refit with poly(), I(), log(), ifelse() and arithmetic, or give the rate as text."
  ))
}

# `scope` has the fit's `name`, the `symbols` that stay names, and the `constants` of its formula.
expression_text <- function(x, scope, term = x) {
  if (is.numeric(x) && length(x) == 1) return(number_text(x))
  name <- if (is.name(x)) as.character(x) else ""
  if (name %in% scope$symbols) return(name)
  if (name %in% names(scope$constants)) return(number_text(scope$constants[[name]]))
  if (!is.call(x) || any(nzchar(names(x)))) cannot_write(term, scope)
  forms <- written_calls[names(written_calls) == deparse1(x[[1]])]
  form <- forms[lengths(gregexpr("%s", forms, fixed = TRUE)) == length(x) - 1]
  if (!length(form)) cannot_write(term, scope)
  do.call(sprintf, c(form[[1]], lapply(unname(as.list(x)[-1]), expression_text, scope, term)))
}

# Orthogonal polynomials follow the three-term recurrence whose numbers poly() keeps.
polynomial_texts <- function(x, degree, coefs) {
  if (is.null(coefs)) return(paste0(x, "^", seq_len(degree)))
  texts <- c("0", "1")
  for (order in seq_len(degree)) {
    texts[order + 2] <- sprintf(
      "((%s - %s) * %s - %s * %s)", x, number_text(coefs$alpha[order]), texts[order + 1],
      number_text(coefs$norm2[order + 1] / coefs$norm2[order]), texts[order]
    )
  }
  paste0(texts[-(1:2)], " / ", number_text(sqrt(coefs$norm2[-(1:2)])))
}

# One text for each column of a numeric variable, as predict() evaluates it. `term` is how the user wrote it.
variable_texts <- function(x, term, value, scope) {
  called <- if (is.call(x)) sub("^(stats|base)::", "", deparse1(x[[1]])) else ""
  inner <- function() expression_text(x[[2]], scope, term)
  if (called == "poly" && identical(as.integer(attr(value, "degree")), seq_len(NCOL(value)))) {
    polynomial_texts(inner(), NCOL(value), attr(value, "coefs"))
  } else if (called == "scale" && (is.numeric(x$center) || is.numeric(x$scale))) {
    centre <- c(attr(value, "scaled:center"), 0)[[1]]
    sprintf("((%s - %s) / %s)", inner(), number_text(centre), number_text(c(attr(value, "scaled:scale"), 1)[[1]]))
  } else {
    expression_text(x, scope, term)
  }
}

# The names in a formula that are single numbers outside its data, as `middle` is in I(z - middle).
constants_of <- function(fit, names) {
  home <- environment(stats::formula(fit))
  columns <- tryCatch(names(eval(stats::getCall(fit)$data, home)), error = function(failure) names)
  values <- mget(setdiff(names, columns), home, ifnotfound = list(NULL), inherits = TRUE)
  Filter(function(value) is.numeric(value) && length(value) == 1, values)
}

# The model frame of a fit at the values of `at`, with a row for each year where the years are a fixed factor.
frame_at <- function(fit, layout, scope, setting) {
  levels <- stats::.getXlevels(layout, stats::model.frame(fit))
  needed <- setdiff(c(all.vars(layout), all.vars(stats::getCall(fit)$offset)), names(scope$constants))
  values <- c(setting$at, stats::setNames(list(mean(setting$range)), setting$trait))
  yearly <- Filter(function(name) setting$is_year(name) && is.null(values[[name]]), needed)
  years <- unlist(levels[c(yearly, sprintf(c("factor(%s)", "as.factor(%s)"), yearly[1]))], use.names = FALSE)
  if (length(years)) values[[yearly[1]]] <- years
  for (name in setdiff(needed, names(values))) {
    refuse(sprintf(
      "`%s` depends on %s, which is not the trait %s. Give its value, as in at = list(%s = ...), or name it as `year`.",
      scope$name, name, setting$trait, name
    ))
  }
  data <- data.frame(values[union(setting$trait, needed)], check.names = FALSE)
  structure(stats::model.frame(layout, data, xlev = levels, na.action = stats::na.pass), years = years)
}

# Each column of the model matrix as a formula of the numeric variables, times a number from the factors in each year.
# R itself builds the matrix: of ones for those numbers, and of column numbers to show which column went where.
columns_of <- function(fit, layout, frame, scope) {
  variables <- as.list(attr(layout, "variables"))[-1]
  evaluated <- as.list(attr(layout, "predvars"))[-1]
  is_number <- vapply(frame, is.numeric, TRUE)
  for (term in variables[!is_number]) if (scope$symbols[1] %in% all.vars(term)) cannot_write(term, scope)
  texts <- Map(variable_texts, evaluated[is_number], variables[is_number], frame[is_number], list(scope))
  contrasts <- attr(stats::model.matrix(fit), "contrasts")
  matrix_with <- function(counted) {
    for (index in which(is_number)) {
      frame[[index]][] <- if (index == counted) rep(seq_len(NCOL(frame[[index]])), each = nrow(frame)) else 1
    }
    stats::model.matrix(layout, frame, contrasts.arg = contrasts)
  }
  weights <- matrix_with(0)
  factors <- Map(function(index, own) {
    is_in <- c(FALSE, if (length(attr(layout, "factors"))) attr(layout, "factors")[index, ] > 0)
    chosen <- round(colSums(abs(matrix_with(index))) / pmax(colSums(abs(weights)), 1e-300))
    ifelse(is_in[attr(weights, "assign") + 1], own[pmax(chosen, 1)], "1")
  }, which(is_number), texts)
  offsets <- lapply(c(variables[attr(layout, "offset")], stats::getCall(fit)$offset), expression_text, scope)
  shapes <- vapply(seq_len(ncol(weights)), function(column) product_text(vapply(factors, `[`, "", column)), "")
  list(shapes = shapes, weights = weights, offsets = unlist(offsets))
}

# The random effects of an lme4 fit: the covariance of each block of year effects, and the terms of chosen levels.
random_parts <- function(fit, scope, setting) {
  if (!inherits(fit, "merMod")) return(list())
  shapes_of <- function(columns) {
    vapply(sub("^\\(Intercept\\)$", "1", columns), function(column) {
      expression_text(tryCatch(str2lang(column), error = function(failure) as.name(column)), scope)
    }, "")
  }
  Map(function(group, block) {
    level <- setting$at[[group]]
    effects <- lme4::ranef(fit, condVar = FALSE)[[group]]
    if (is.null(level) && setting$is_year(group)) {
      list(shapes = shapes_of(colnames(block)), covariance = block, years = nrow(effects))
    } else if (is.null(level) || !(is.na(level) || level %in% rownames(effects))) {
      refuse(sprintf(
        "`%s` has random effects of %s. Name that as `year`, or give `at` one of its levels, or NA for effects of 0.",
        scope$name, group
      ))
    } else if (!is.na(level)) {
      chosen <- unlist(effects[as.character(level), colnames(block)])
      list(terms = paste(number_text(chosen), "*", shapes_of(colnames(block))))
    }
  }, names(lme4::getME(fit, "cnms")), lme4::VarCorr(fit))
}

# All that a model needs of one fit. `setting` has the `trait`, its `range`, `at` and `is_year`.
read_fit <- function(fit, name, setting) {
  if (!class(fit)[1] %in% fit_classes) {
    refuse(sprintf("`%s` is a %s. Give a fit of lm, glm, lmer or glmer, or the rate as text.", name, class(fit)[1]))
  }
  family <- stats::family(fit)
  if (!family$link %in% names(inverse_links)) {
    known <- toString(names(inverse_links))
    refuse(sprintf("The link %s of `%s` cannot be written. Use one of %s.", family$link, name, known))
  }
  layout <- stats::delete.response(stats::terms(fit))
  symbols <- c(setting$trait, names(Filter(is.numeric, setting$at)))
  others <- setdiff(all.vars(layout), c(setting$trait, names(setting$at)))
  scope <- list(name = name, symbols = symbols, constants = constants_of(fit, others))
  frame <- frame_at(fit, layout, scope, setting)
  columns <- columns_of(fit, layout, frame, scope)
  estimates <- (if (inherits(fit, "merMod")) lme4::fixef(fit) else stats::coef(fit))[colnames(columns$weights)]
  if (anyNA(estimates)) {
    lacking <- toString(colnames(columns$weights)[is.na(estimates)])
    refuse(sprintf("`%s` has no estimate for %s. Refit it without that term.", name, lacking))
  }
  c(columns, list(
    estimates = estimates, covariance = as.matrix(stats::vcov(fit)), years = attr(frame, "years"),
    random = random_parts(fit, scope, setting), link = inverse_links[[family$link]]
  ))
}
