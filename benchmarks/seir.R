# The infections to day 200 of SEIR epidemics with births and deaths, by deSolve's lsoda.
# Arguments: the lowest and the highest transmission rate, and the number of epidemics.
given <- as.numeric(commandArgs(trailingOnly = TRUE))
sigma <- 1 / 3
gamma <- 0.2
mu <- 4e-5

slope <- function(time, y, beta) {
  all <- y[1] + y[2] + y[3] + y[4]
  infection <- beta * y[1] * y[3] / all
  list(c(
    mu * all - infection - mu * y[1], infection - (sigma + mu) * y[2], sigma * y[2] - (gamma + mu) * y[3],
    gamma * y[3] - mu * y[4], infection
  ))
}

for (beta in seq(given[1], given[2], length.out = given[3])) {
  path <- deSolve::lsoda(c(999990, 0, 10, 0, 0), c(0, 200), slope, beta, rtol = 1e-10, atol = 1e-10)
  cat(sprintf("%.17g\n", path[2, 6]))
}
