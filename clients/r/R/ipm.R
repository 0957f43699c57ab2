# Makes an integral projection model from fitted regressions. `model` is an environment that gathers its fields.

# Adds a parameter or a varying name, under a name like `wanted` that is still free. Gives that name.
define <- function(model, field, wanted, value) {
  wanted <- gsub("^_|_$", "", gsub("[^[:alnum:]]+", "_", wanted))
  taken <- c(model$setting$trait, names(model$parameters), names(model$varying))
  name <- utils::tail(make.unique(c(taken, wanted), sep = "_"), 1)
  model[[field]][[name]] <- value
  name
}

correlate <- function(model, names, covariance) {
  spreads <- sqrt(diag(covariance))
  pairs <- which(upper.tri(covariance) & covariance != 0, arr.ind = TRUE)
  model$correlations <- c(model$correlations, lapply(seq_len(nrow(pairs)), function(index) {
    pair <- pairs[index, ]
    list(between = unname(names[pair]), value = max(-1, min(1, covariance[pair[1], pair[2]] / prod(spreads[pair]))))
  }))
}

# The log of a standard deviation with so many degrees of freedom is nearly normal.
define_spread <- function(model, wanted, value, freedom) {
  name <- define(model, "parameters", wanted, unname(value))
  if (value > 0) {
    model$uncertain[[name]] <- list(law = "lognormal", meanlog = sprintf("log(%s)", name), sdlog = sqrt(0.5 / freedom))
  }
  name
}

sum_text <- function(terms) if (length(terms)) paste(terms, collapse = " + ") else "0"

weighted_sum <- function(weights, names) {
  sum_text(mapply(function(weight, name) product_text(c(number_text(weight), name)), weights, names)[weights != 0])
}

yearly_name <- function(name, shape) paste(name, "year", sub("^1$", "", shape))

# A parameter that has one formula in each year.
define_yearly <- function(model, wanted, years, formulas) {
  if (length(model$environments) && !setequal(years, names(model$environments))) {
    odd <- setdiff(union(years, names(model$environments)), intersect(years, names(model$environments)))
    refuse(sprintf("Only some fits have an effect of the year %s. Fit all to the same years.", toString(odd)))
  }
  name <- define(model, "parameters", wanted, 0)
  for (index in seq_along(years)) model$environments[[years[index]]]$parameters[[name]] <- formulas[[index]]
  name
}

fixed_terms <- function(model, name, read) {
  used <- colSums(read$weights != 0) > 0
  labels <- names(read$estimates)[used]
  own <- vapply(labels, function(label) {
    wanted <- paste(name, sub("(Intercept)", "intercept", label, fixed = TRUE))
    define(model, "parameters", wanted, read$estimates[[label]])
  }, "")
  covariance <- read$covariance[labels, labels, drop = FALSE]
  if (anyNA(covariance)) refuse(sprintf("`%s` has no standard errors. Fit it to more data.", name))
  spreads <- unname(sqrt(diag(covariance)))
  model$uncertain[own] <- Map(function(mean, sd) list(law = "normal", mean = mean, sd = sd), own, spreads)
  correlate(model, own, covariance)
  vapply(unique(read$shapes[used]), function(shape) {
    alike <- read$shapes[used] == shape
    sums <- apply(read$weights[, labels[alike], drop = FALSE], 1, weighted_sum, own[alike])
    if (length(unique(sums)) > 1) sums <- define_yearly(model, yearly_name(name, shape), read$years, sums)
    product_text(c(if (grepl("+", sums[[1]], fixed = TRUE)) paste0("(", sums[[1]], ")") else sums[[1]], shape))
  }, "")
}

random_terms <- function(part, model, name) {
  if (is.null(part$covariance)) return(part$terms)
  own <- mapply(function(shape, spread) {
    wanted <- yearly_name(name, shape)
    sd <- define_spread(model, paste(wanted, "sd"), spread, part$years - 1)
    define(model, "varying", wanted, list(law = "normal", mean = 0, sd = sd))
  }, part$shapes, sqrt(diag(part$covariance)))
  correlate(model, own, part$covariance)
  mapply(function(effect, shape) product_text(c(effect, shape)), own, part$shapes)
}

# The parameters that hold a fit's mean and its residual spread. A fit that is used twice is the same numbers twice.
parameters_of_fit <- function(model, fit, name, has_spread) {
  index <- Position(function(other) identical(other$fit, fit), model$fits, nomatch = length(model$fits) + 1)
  if (index > length(model$fits)) {
    read <- read_fit(fit, name, model$setting)
    terms <- c(fixed_terms(model, name, read), unlist(lapply(read$random, random_terms, model, name)), read$offsets)
    formula <- sprintf(read$link, sum_text(terms))
    model$fits[[index]] <- list(fit = fit, mean = define(model, "parameters", name, formula))
  }
  if (has_spread && is.null(model$fits[[index]]$spread)) {
    if (length(unique(stats::na.omit(stats::weights(fit)))) > 1) {
      refuse(sprintf("`%s` has weights, so no one spread. Give list(law = \"normal\", mean = fit, sd = ).", name))
    }
    spread <- if (inherits(fit, "glm")) sqrt(summary(fit)$dispersion) else stats::sigma(fit)
    spread <- spread / sqrt(c(stats::na.omit(stats::weights(fit)), 1)[[1]])
    model$fits[[index]]$spread <- define_spread(model, paste(name, "sd"), spread, stats::df.residual(fit))
  }
  model$fits[[index]]
}

unwrapped <- function(x) if (is.call(x) && deparse1(x[[1]]) %in% c("I", "(")) unwrapped(x[[2]]) else x

# How the response is made of what was measured: "plain", "log", or "change" for I(later - trait).
response_kind <- function(fit, name, trait) {
  response <- unwrapped(stats::formula(fit)[[2]])
  if (!is.call(response) || grepl("binomial|poisson", tolower(stats::family(fit)$family))) return("plain")
  forms <- list(log = call("log", response[[2]]), change = call("-", response[[2]], as.name(trait)))
  kind <- names(Filter(function(form) identical(form, response), forms))
  if (length(kind) && is.name(response[[2]]) && stats::family(fit)$family == "gaussian") return(kind)
  refuse(sprintf("The response %s of `%s` cannot be undone. Refit with a column or its log.", deparse1(response), name))
}

is_one_value <- function(x) (is.numeric(x) || is.character(x)) && length(x) == 1 && !is.na(x)

factors_of <- function(x) if (is.list(x) && !is.object(x)) x else list(x)

# The texts of the factors of a rate.
rate_texts <- function(model, x, name) {
  items <- factors_of(x)
  given <- if (is.null(names(items))) character(length(items)) else names(items)
  unlist(Map(function(item, own) {
    wanted <- if (nzchar(own)) own else name
    if (is_fit(item)) {
      kind <- response_kind(item, wanted, model$setting$trait)
      made <- parameters_of_fit(model, item, wanted, kind == "log")
      # The mean of a lognormal count is above the exp of its mean log.
      switch(kind,
        log = sprintf("exp(%s + %s^2 / 2)", made$mean, made$spread),
        change = sprintf("(%s + %s)", model$setting$trait, made$mean),
        made$mean
      )
    } else if (!is_one_value(item)) {
      refuse(sprintf("`%s` holds a %s. Give a fit of lm, glm or lme4, a number or a text.", wanted, class(item)[1]))
    } else if (nzchar(own)) {
      define(model, "parameters", own, item)
    } else if (is.numeric(item)) {
      number_text(item)
    } else {
      paste0("(", item, ")")
    }
  }, items, given), use.names = FALSE)
}

# A response such as log(size) may be the trait itself, or its log. The formula or the range must say which.
scale_of_response <- function(fit, name, setting) {
  kind <- response_kind(fit, name, setting$trait)
  middle <- stats::median(stats::model.response(stats::model.frame(fit)))
  fits <- c(plain = middle, log = if (kind == "log") exp(middle))
  fits <- names(fits)[fits >= setting$range[1] & fits <= setting$range[2]]
  is_logged <- grepl(sprintf("log(%s)", setting$trait), deparse1(stats::formula(fit)[[3]]), fixed = TRUE)
  if (kind == "change" || (is_logged && "log" %in% fits)) return(kind)
  if (length(fits) == 1) return(fits)
  refuse(sprintf(
    "The response of `%s` has the median %.4g, and with this `range` it is not clear that it is %s after the step. %s",
    name, middle, setting$trait, "Refit with a column of that, or give list(law = , mean = , sd = )."
  ))
}

# The law of the trait after a step.
law_of <- function(model, x, name) {
  if (!is_fit(x)) {
    if (!is.list(x) || is.object(x) || !is.character(x[["law"]])) {
      refuse(sprintf("`%s` is a fit, or a law such as list(law = \"normal\", mean = 2, sd = 0.3).", name))
    }
    fields <- x[names(x) != "law"]
    text_of <- function(value, key) product_text(rate_texts(model, value, paste(name, key)))
    return(c(x["law"], Map(text_of, fields, names(fields))))
  }
  family <- stats::family(x)$family
  kind <- scale_of_response(x, name, model$setting)
  if (!family %in% c("gaussian", "Gamma")) {
    refuse(sprintf("`%s` has the family %s, and the next trait needs gaussian or Gamma.", name, family))
  }
  made <- parameters_of_fit(model, x, name, TRUE)
  if (family == "Gamma") return(list(law = "gamma", mean = made$mean, sd = paste(made$mean, "*", made$spread)))
  if (kind == "log") return(list(law = "lognormal", meanlog = made$mean, sdlog = made$spread))
  list(law = "normal", mean = sum_text(c(if (kind == "change") model$setting$trait, made$mean)), sd = made$spread)
}

ipm_setting <- function(trait, range, at, year) {
  if (!is.character(trait) || length(trait) != 1) refuse("`trait` is the name of the trait in the fits, such as \"z\".")
  if (!is.numeric(range) || length(range) != 2 || !isTRUE(range[1] < range[2])) {
    refuse("`range` is the least and the greatest trait, such as c(1.2, 3.9).")
  }
  if (any(lengths(at) != 1) || sum(nzchar(names(at))) != length(at)) refuse("`at` has one value for each name.")
  is_year <- function(name) if (is.null(year)) tolower(name) %in% c("year", "yr") else name == year
  list(trait = trait, range = unname(range), at = as.list(at), is_year = is_year)
}

ipm <- function(trait, range, survival, growth, births, offspring, at = list(), year = NULL,
                eviction = NULL, mesh = NULL, parameters = list(), ...) {
  model <- list2env(list(setting = ipm_setting(trait, range, at, year), fits = list()))
  for (field in c("varying", "uncertain", "correlations", "environments")) model[[field]] <- list()
  model$parameters <- c(as.list(parameters), Filter(is.numeric, model$setting$at))
  lives <- rate_texts(model, survival, "survival")
  grows <- law_of(model, growth, "growth")
  breeds <- rate_texts(model, births, "births")
  born <- law_of(model, offspring, "offspring")
  known <- unlist(lapply(model$fits, function(own) all.vars(stats::formula(own$fit))))
  unknown <- setdiff(c(sub(":.*", "", names(at)), year), known)
  if (length(unknown)) refuse(sprintf("No fit uses %s. Leave it out.", toString(unknown)))
  texts <- unlist(c(Filter(is.character, model$parameters), lives, grows, breeds, born))
  is_idle <- function(name) !name %in% unlist(strsplit(c(texts, unlist(model$environments)), "[^[:alnum:]_.]+"))
  model$parameters[Filter(is_idle, names(at))] <- NULL
  breeders <- breeders_of(lives, breeds, trait, model$parameters)
  made <- list(
    trait = Filter(length, list(name = trait, min = range[[1]], max = range[[2]], eviction = eviction, mesh = mesh)),
    transitions = list(
      list(survival = product_text(lives), "next" = grows),
      c(list(births = product_text(breeds), "next" = born), breeders)
    ),
    switching = if (length(model$environments)) "independent"
  )
  made <- c(made, mget(c("parameters", "varying", "environments", "uncertain", "correlations"), model))
  structure(with_fields(Filter(length, made), list(...)), class = c("popfun_ipm", "list"))
}

# Further transitions, laws and correlations are added to those of the fits. Any other field replaces theirs.
with_fields <- function(made, fields) {
  if (sum(nzchar(names(fields))) != length(fields)) refuse("Name each further field, as in unit = \"year\".")
  for (key in names(fields)) {
    is_added <- key %in% c("transitions", "varying", "uncertain", "correlations")
    made[[key]] <- if (is_added) c(made[[key]], fields[[key]]) else fields[[key]]
  }
  made
}
