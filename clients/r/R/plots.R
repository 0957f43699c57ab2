# Results in R's own graphics. Arguments in `...` override the defaults of each figure.

draw <- function(figure, defaults, ...) do.call(figure, utils::modifyList(defaults, list(...)))

# The largest by size, the first at the top.
draw_bars <- function(values, label, ...) {
  values <- rev(utils::head(values[order(-abs(values))], 10))
  margins <- graphics::par(mai = graphics::par("mai") + c(0, max(graphics::strwidth(names(values), "inches")), 0, 0))
  on.exit(graphics::par(margins))
  draw(graphics::barplot, list(height = values, horiz = TRUE, las = 1, xlab = label), ...)
}

draw_paths <- function(series, ...) {
  times <- vapply(series, `[[`, 0, "time")
  means <- vapply(series, `[[`, 0, "mean")
  band <- vapply(series, function(now) range(unlist(now$quantiles), if (!length(now$quantiles)) now$mean), c(0, 0))
  sizes <- c(band, means)[is.finite(c(band, means))]
  scale <- if (min(sizes) > 0 && max(sizes) > 100 * min(sizes)) "y" else ""
  frame <- list(x = times, y = means, type = "n", log = scale, ylim = range(sizes), xlab = "Time", ylab = "Size")
  draw(plot, frame, ...)
  graphics::polygon(c(times, rev(times)), c(band[1, ], rev(band[2, ])), col = "grey85", border = NA)
  graphics::lines(times, means, lwd = 2)
}

draw_survival <- function(points, ...) {
  chances <- vapply(points, function(point) as.numeric(point$probability), 0)
  times <- vapply(points, `[[`, 0, "time")
  draw(plot, list(x = times, y = chances, type = "b", ylim = 0:1, xlab = "Time", ylab = "Chance of being alive"), ...)
}

draw_ranges <- function(ranges, labels, ...) {
  panels <- graphics::par(mfrow = c(length(labels), 1), mar = c(4, 1, 1, 1))
  on.exit(graphics::par(panels))
  for (index in seq_along(labels)) {
    own <- ranges[[index]]
    axes <- list(xlim = range(own, finite = TRUE), yaxt = "n", xlab = labels[index], ylab = "")
    draw(plot, c(list(x = own[2], y = 0, pch = 19), axes), ...)
    graphics::segments(own[1], 0, own[3], 0, lwd = 2)
  }
}

# Each plan's first key less that of the first plan.
draw_plans <- function(x, ...) {
  ends <- function(plan) vapply(plan$differences[[x$key]][c("low", "median", "high")], as_number, 0)
  gaps <- vapply(rev(x$plans), ends, numeric(3))
  label <- sprintf("%s, less that of '%s' (95%% range)", x$key, names(x$plans)[1])
  draw(graphics::dotchart, list(x = gaps[2, ], xlim = range(gaps, finite = TRUE), pch = 19, xlab = label), ...)
  graphics::segments(gaps[1, ], seq_along(x$plans), gaps[3, ], lwd = 2)
  graphics::abline(v = 0)
}

ranked <- function(ranking, parameters, field) {
  if (!length(ranking)) return(unlist(parameters))
  stats::setNames(vapply(ranking, `[[`, 0, field), vapply(ranking, `[[`, "", "name"))
}

plot.popfun_result <- function(x, ...) {
  estimates <- Filter(function(part) inherits(part, "popfun_estimate") && is.finite(part), unclass(x))
  if (length(x[["traitKernel"]])) {
    draw_kernel(x$traitKernel, ...)
  } else if (length(attr(x, "kernel"))) {
    plot_kernel_of(attr(x, "kernel")$model, attr(x, "kernel")$options, ...)
  } else if (length(x[["plans"]])) {
    draw_plans(x, ...)
  } else if (length(x[["series"]])) {
    draw_paths(x$series, ...)
  } else if (length(x[["forecast"]])) {
    draw_observed(x$forecast, ...)
  } else if (is_fitted(x)) {
    ranges <- lapply(ranged_parts(x), function(each) vapply(each[c("low", "estimate", "high")], as_number, 0))
    draw_ranges(ranges, paste(names(ranges), "(95% range)"), ...)
  } else if (length(x[["survival"]])) {
    draw_survival(x$survival, ...)
  } else if (length(x[["elasticity"]])) {
    draw_bars(ranked(x[["ranking"]], x$elasticity$parameters, "elasticity"), "Elasticity", ...)
  } else if (length(x[["contribution"]])) {
    draw_bars(ranked(x[["ranking"]], x$contribution$parameters, "contribution"), "Contribution", ...)
  } else if (length(x[["quantities"]])) {
    known <- Filter(function(each) length(each$low), x$quantities)
    ranges <- lapply(known, function(each) c(each$low, each$median, each$high))
    draw_ranges(ranges, paste(names(known), "(95% range)"), ...)
  } else if (length(x[["stableStructure"]])) {
    draw_bars(x$stableStructure[[1]], "Share of the stable population", ...)
  } else if (length(estimates)) {
    estimates <- utils::head(estimates, 4)
    draw_ranges(lapply(estimates, function(each) each + c(-1, 0, 1) * each$error), names(estimates), ...)
  } else {
    refuse("This result has nothing to draw.")
  }
  invisible(x)
}

# The first quantity against the first parameter, with a line for each value of the others; for a batch, its histogram.
plot.popfun_rows <- function(x, ...) {
  key <- names(x)[paste0(names(x), "Error") %in% names(x)][1]
  varied <- attr(x, "varied")
  if (is.na(key)) refuse("No number is reported, so there is nothing to draw.")
  if (!length(varied)) {
    draw(graphics::hist, list(x = x[[key]], xlab = key, main = NULL), ...)
  } else {
    draw(plot, list(x = x[[varied[1]]], y = x[[key]], xlab = varied[1], ylab = key), ...)
    groups <- split(seq_len(nrow(x)), do.call(paste, c(unclass(x)[varied[-1]], list(character(nrow(x))))))
    for (index in seq_along(groups)) {
      graphics::lines(x[[varied[1]]][groups[[index]]], x[[key]][groups[[index]]], col = index)
    }
    if (length(groups) > 1) {
      title <- toString(varied[-1])
      graphics::legend("topright", names(groups), title = title, col = seq_along(groups), lty = 1, bty = "n")
    }
  }
  invisible(x)
}
