# Prints the seconds of one small `analyze` through the package, and of the same as a process of its own.
arguments <- commandArgs(TRUE)
plant <- matrix(c(0, 0.5, 2, 0.5), 2)
call <- function() stopifnot(abs(popfun::analyze(plant, birth_rows = 1)$r0 - 2) < 1e-9)
start <- function() processx::run(arguments[1], arguments[-1])
each <- function(work, count) system.time(for (turn in seq_len(count)) work())[["elapsed"]] / count
cat(apply(replicate(5, c(each(call, 400), each(start, 20))), 1, min), "\n")
