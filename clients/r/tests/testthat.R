library(testthat)
library(popfun)

test_check("popfun")
