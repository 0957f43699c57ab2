# Given the sheep's lambda and an accuracy, prints the cells of the coarsest midpoint mesh that reaches it, and the
# seconds that building that kernel and `eigen` take.
given <- as.numeric(commandArgs(trailingOnly = TRUE))

lambda_on <- function(cells) {
  width <- (3.7 - 1.6) / cells
  z <- 1.6 + width * (seq_len(cells) - 0.5)
  lands <- function(mean, sd) t(outer(z, mean, dnorm, sd) * width) / (pnorm(3.7, mean, sd) - pnorm(1.6, mean, sd))
  lambs <- plogis(-7.23 + 2.6 * z) * plogis(1.93) / 2
  kernel <- plogis(-9.65 + 3.77 * z) * (lands(1.41 + 0.557 * z, 0.0799) + lambs * lands(0.362 + 0.709 * z, 0.159))
  Mod(eigen(t(kernel), only.values = TRUE)$values[1])
}

cells <- Find(function(cells) abs(lambda_on(cells) - given[1]) <= given[2], round(25 * 1.3^(0:15)))
stopifnot(!is.null(cells))
cat(cells, system.time(replicate(200, lambda_on(cells)))[["elapsed"]] / 200, "\n")
