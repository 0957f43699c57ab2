# optimize, and R's usual methods for its result.

# Two numbers are a range, as in R's own optimize. Whole numbers such as 0:1, and a list, are choices.
as_decisions <- function(over) {
  if (!is.list(over)) return(over)
  lapply(over, function(each) if (is.double(each) && length(each) == 2) paste(digits(each), collapse = ":") else each)
}

coef.popfun_optimization <- function(object, ...) unlist(object$parameters)

draw_frontier <- function(x, ...) {
  field <- function(name) vapply(x$frontier, `[[`, 0, name)
  labels <- list(xlab = paste("The limit of", x$budget), ylab = paste("The best value of", x$aim))
  draw(plot, c(list(x = field("limit"), y = field("value"), type = "b"), labels), ...)
  budget <- Find(function(each) each$text == x$budget, x$constraints)
  graphics::points(budget$limit, as.numeric(x$value), pch = 18, cex = 2, col = "#D55E00")
}

draw_plan <- function(x, ...) {
  values <- rev(coef(x))
  end <- function(side) rev(vapply(x$nearBest, function(each) as_number(each[[side]]), 0))
  span <- range(values, end("low"), end("high"), finite = TRUE)
  draw(graphics::dotchart, list(x = values, xlim = span, pch = 19, xlab = "Best, and nearly as good"), ...)
  graphics::segments(end("low"), seq_along(values), end("high"), lwd = 2)
}

plot.popfun_optimization <- function(x, ...) {
  if (length(x$frontier) > 1) draw_frontier(x, ...) else draw_plan(x, ...)
  invisible(x)
}
