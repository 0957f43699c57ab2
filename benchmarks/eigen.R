# Prints the seconds that lambda of 10,000 matrices of 3 to 12 stages takes: by `batch`, then by a loop of `eigen`.
life_cycle <- function(size) {
  moves <- (diag(size) + (row(diag(size)) == col(diag(size)) + 1) + (runif(size^2) < 0.15)) * runif(size^2, 0.1, 1)
  cycle <- moves %*% diag(runif(size, 0.3, 0.98) / colSums(moves))
  cycle[1, size] <- cycle[1, size] + runif(1, 0.1, 8)
  cycle
}

set.seed(2013)
matrices <- lapply(sample(3:12, 10000, replace = TRUE), life_cycle)
by_batch <- function() popfun::batch(matrices, report = "lambda", threads = 1)$lambda
by_loop <- function() vapply(matrices, function(cycle) max(Mod(eigen(cycle)$values)), 0)
stopifnot(isTRUE(all.equal(as.numeric(by_batch()), by_loop(), tolerance = 1e-9)))
seconds <- replicate(3, c(system.time(by_batch())[["elapsed"]], system.time(by_loop())[["elapsed"]]))
cat(apply(seconds, 1, min), "\n")
