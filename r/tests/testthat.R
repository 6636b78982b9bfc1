library(testthat)
library(momentlab)

test_check("momentlab")
