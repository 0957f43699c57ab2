# Models with a trait: who breeds in one that is made from regressions, and how it prints and is drawn.

# The formula or number that a factor of a rate stands for.
meaning_of <- function(factor, parameters) {
  bare <- sub("^\\((.*)\\)$", "\\1", factor)
  as.character(if (is.null(parameters[[bare]])) bare else parameters[[bare]])
}

# The fields `by` and `chance` of the births. A chance that depends on the trait is the parent's, where another factor
# counts the offspring. One whose complement is a factor of survival is fatal.
breeders_of <- function(lives, breeds, trait, parameters) {
  own <- setdiff(breeds, lives)
  meanings <- vapply(own, meaning_of, "", parameters)
  numbers <- suppressWarnings(as.numeric(meanings))
  is_chance <- grepl("^(plogis\\(|pnorm\\(|1 - exp\\(-)", meanings) | (!is.na(numbers) & numbers <= 1)
  has_trait <- vapply(strsplit(meanings, "[^[:alnum:]_.]+"), function(words) trait %in% words, TRUE)
  is_fatal <- sprintf("(1-%s)", gsub("^\\(|\\)$", "", own)) %in% gsub(" ", "", lives)
  chances <- own[is_fatal | (is_chance & has_trait & !all(is_chance))]
  Filter(length, list(
    by = if (any(is_fatal)) "dying" else if (all(lives %in% breeds)) "survivors",
    chance = if (length(chances)) product_text(c(intersect(lives, breeds), chances))
  ))
}

law_text <- function(law) {
  fields <- law[names(law) != "law"]
  sprintf("%s(%s)", law[["law"]], paste(names(fields), vapply(fields, toString, ""), sep = " = ", collapse = ", "))
}

print.popfun_ipm <- function(x, ...) {
  show <- function(title, values) {
    if (length(values)) cat(title, paste0("  ", format(names(values)), "  ", values), sep = "\n")
  }
  text_of <- function(value) if (is.list(value)) law_text(value) else toString(format(value, digits = 4))
  cat(sprintf("An integral projection model of %s, from %s to %s.\n", x$trait$name, x$trait$min, x$trait$max))
  for (transition in x$transitions) show("Transition:", vapply(transition, text_of, ""))
  show("Parameters:", vapply(x$parameters, text_of, ""))
  show("From year to year:", vapply(x$varying, text_of, ""))
  if (length(x$environments)) cat("Environments:", names(x$environments), fill = TRUE)
  cat(sprintf("%d parameters are uncertain. unclass() shows every field.\n", length(x$uncertain)))
  invisible(x)
}

# A block of a kernel is a map where both its stages have the trait, and otherwise a curve.
draw_block <- function(cells, kernel, title, ...) {
  sides <- paste(kernel$trait, c("now", "next"))
  if (min(dim(cells)) > 1) {
    shades <- grDevices::colorRampPalette(c("white", "#0072B2"))(64)
    axes <- list(xlab = sides[1], ylab = sides[2], main = title)
    draw(graphics::image, c(list(x = kernel$at, y = kernel$at, z = t(cells), col = shades), axes), ...)
    graphics::contour(kernel$at, kernel$at, t(cells), nlevels = 4, add = TRUE, col = "grey30")
    graphics::abline(0, 1, lty = 3, col = "grey50")
    graphics::box()
  } else {
    across <- sides[1 + (nrow(cells) > 1)]
    draw(plot, list(x = kernel$at, y = c(cells), type = "l", lwd = 2, xlab = across, ylab = "", main = title), ...)
  }
}

draw_profile <- function(kernel, field, title, ...) {
  curves <- vapply(kernel$stages, `[[`, kernel$at, field)
  axes <- list(xlab = kernel$trait, ylab = "", ylim = c(0, max(curves)), main = title)
  draw(graphics::matplot, c(list(x = kernel$at, y = curves, type = "l", lwd = 2, col = 1:6, lty = 1:5), axes), ...)
  stages <- vapply(kernel$stages, `[[`, "", "stage")
  if (length(stages) > 1) graphics::legend("topright", stages, col = 1:6, lty = 1:5, bty = "n")
}

# Past twelve panels, the figure goes on to another page.
draw_kernel <- function(kernel, ...) {
  parts <- c(Survival = "survival", Births = "births", Elasticity = "elasticity")
  blocks <- do.call(c, lapply(kernel$blocks, function(block) {
    passage <- if (length(kernel$blocks) > 1) sprintf(", %s to %s", block$from, block$to)
    cells <- stats::setNames(block[parts], paste0(names(parts), passage))
    Filter(function(own) length(own) > 1 && any(own > 0), cells)
  }))
  panels <- graphics::par(mfrow = grDevices::n2mfrow(min(12, length(blocks) + 2)), mar = c(4, 4, 2, 1), cex.main = 1)
  on.exit(graphics::par(panels))
  for (index in seq_along(blocks)) draw_block(blocks[[index]], kernel, names(blocks)[index], ...)
  draw_profile(kernel, "density", "Stable distribution", ...)
  draw_profile(kernel, "reproductiveValue", "Reproductive value", ...)
}

# The options that say how closely to solve, or what else to give, have no part in the figure.
plot_kernel_of <- function(model, options, ...) {
  kept <- options[intersect(names(options), c("set", "at", "switching", "weights"))]
  kernel <- ask("analyze", list(model = model), c(kept, report = "traitKernel", seed = 1))[["traitKernel"]]
  if (is.null(kernel)) refuse("A cycle of seasons has no one kernel to draw. Ask for the key traitProfile.")
  draw_kernel(kernel, ...)
}

plot.popfun_ipm <- function(x, ...) {
  plot_kernel_of(x, list(), ...)
  invisible(x)
}

# The overview of a model with a trait keeps its question, so that plot() can ask for the kernel.
with_kernel_source <- function(result, model, options) {
  has_trait <- "meanTrait" %in% names(result) || (is_model(model) && !is.null(model[["trait"]]))
  if (has_trait && is.null(options[["report"]])) attr(result, "kernel") <- list(model = model, options = options)
  result
}
