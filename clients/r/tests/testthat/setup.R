# A call with no seed draws one from these random numbers.
set.seed(1)
