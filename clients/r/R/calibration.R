# R's usual methods for a fitted model, on the result of calibrate.

# A list of records as a data frame. A field that no record has a value for is left out.
records_frame <- function(records) {
  column <- function(name) unlist(lapply(records, function(each) if (is.null(each[[name]])) NA else each[[name]]))
  table <- list2DF(sapply(names(records[[1]]), column, simplify = FALSE))
  table[!vapply(table, function(cells) all(is.na(cells)), TRUE)]
}

logLik.popfun_calibration <- function(object, ...) {
  structure(as.numeric(object$logLikelihood), df = length(object$parameters), nobs = nobs(object), class = "logLik")
}

nobs.popfun_calibration <- function(object, ...) as.integer(object$observations)

fitted.popfun_calibration <- function(object, ...) records_frame(object$fitted)$mean

residuals.popfun_calibration <- function(object, ...) records_frame(object$fitted)$residual

predict.popfun_calibration <- function(object, until = NULL, ...) {
  if (is.null(until)) {
    if (...length()) refuse("Without `until`, predict takes no options. Other data need a model that holds them.")
    return(records_frame(object$fitted))
  }
  if (!is.numeric(until)) refuse("`until` is the last time of the forecast, as a number. There is no `newdata`.")
  options <- utils::modifyList(list(until = until, report = names(object$parameters)), list(...))
  forecast <- ask("uncertainty", list(model = object), options)[["forecast"]]
  if (!length(forecast)) refuse("No observation is due after the last one and by `until`. Give a later time.")
  records_frame(forecast)
}

# The mean of an observed column in its band, with any observations.
draw_band <- function(rows, ...) {
  heights <- range(rows$low, rows$high, rows$observed, finite = TRUE)
  draw(plot, list(x = rows$time, y = rows$mean, type = "n", ylim = heights, xlab = "Time", ylab = rows$column[1]), ...)
  graphics::polygon(c(rows$time, rev(rows$time)), c(rows$low, rev(rows$high)), col = "grey85", border = NA)
  graphics::lines(rows$time, rows$mean, lwd = 2)
  if (length(rows$observed)) graphics::points(rows$time, rows$observed, pch = 19)
}

# A row of panels for each column, four to a page: its band, and beside it any residuals.
draw_observed <- function(records, ...) {
  table <- records_frame(records)
  columns <- split(table, factor(table$column, unique(table$column)))
  panels <- graphics::par(mfrow = c(min(length(columns), 4), 1 + !is.null(table$residual)), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(panels))
  for (rows in columns) {
    draw_band(rows, ...)
    if (is.null(rows$residual)) next
    plot(rows$time, rows$residual, ylim = range(-3, 3, rows$residual, finite = TRUE), xlab = "Time", ylab = "Residual")
    graphics::abline(h = c(-2, 0, 2), lty = c(3, 1, 3))
  }
}

plot.popfun_calibration <- function(x, ...) {
  draw_observed(x$fitted, ...)
  invisible(x)
}
