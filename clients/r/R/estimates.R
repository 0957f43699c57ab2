# A quantity: a number that carries its error, its method and whether it converged.
# Whatever is computed from it, or joined with it, is a plain number, since the error would no longer be its own.

estimate_of <- function(x) {
  value <- as_number(x$value)
  attributes(value) <- list(
    value = value, error = as_number(x$error), method = x$method, converged = x$converged,
    class = c("popfun_estimate", "numeric")
  )
  value
}

# Functions such as plogis and pmax copy attributes to their result without asking the class.
is_estimate <- function(x) inherits(x, "popfun_estimate") && identical(as.numeric(x), attr(x, "value"))

plain_number <- function(x) {
  if (inherits(x, "popfun_estimate")) attributes(x)[c("class", "value", "error", "method", "converged")] <- NULL
  x
}

`$.popfun_estimate` <- function(x, name) if (name == "value") as.numeric(x) else if (is_estimate(x)) attr(x, name)

# With any argument, such as `digits`, it is formatted as a number.
format.popfun_estimate <- function(x, ...) {
  if (...length() || !is_estimate(x)) return(format(plain_number(x), ...))
  sprintf("%.12g \u00b1 %.2g (%s%s)", as.numeric(x), x$error, x$method, if (x$converged) "" else ", not converged")
}

print.popfun_estimate <- function(x, ...) {
  if (is_estimate(x)) cat(format(x, ...), "\n", sep = "") else print(plain_number(x), ...)
  invisible(x)
}

as.data.frame.popfun_estimate <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame(as.numeric(x), ..., nm = nm)
}

Ops.popfun_estimate <- function(e1, e2) {
  e1 <- plain_number(e1)
  if (!missing(e2)) e2 <- plain_number(e2)
  NextMethod()
}

Math.popfun_estimate <- function(x, ...) {
  x <- plain_number(x)
  NextMethod()
}

`[.popfun_estimate` <- function(x, ...) plain_number(x)[...]

`[<-.popfun_estimate` <- function(x, ..., value) `[<-`(plain_number(x), ..., value = value)

`[[<-.popfun_estimate` <- function(x, ..., value) `[[<-`(plain_number(x), ..., value = value)

rep.popfun_estimate <- function(x, ...) rep(plain_number(x), ...)

all.equal.popfun_estimate <- function(target, current, ...) all.equal(plain_number(target), plain_number(current), ...)

# For vctrs, on which tibble and dplyr build. NAMESPACE registers these once it is loaded.

estimate_as_double <- function(x, ...) as.numeric(x)

double_as_it_is <- function(x, to, ...) x

common_double <- function(x, y, ...) double()
