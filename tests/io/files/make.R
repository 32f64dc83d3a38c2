# Writes this folder's R files: Rscript make.R. All numbers are made up.
# They are shaped as a SAM fit, with the kinds of code and pointers that a real one carries.

n <- matrix(c(100, 50, 120, 60), 2)
by_year <- function(...) matrix(c(...), 2, 2, byrow = TRUE, dimnames = list(2000:2001, 1:2))
ssb <- colSums(n * c(1, 2) * c(0.5, 1) * exp(-0.2 * 0.25 - rep(c(0.3, 0.4), each = 2) * 0.5))

model <- local({
  calls <- 0
  delayedAssign("later", stop("never run"))
  address <- new("externalptr")
  bytes <- as.raw(1:5)
  fn <- compiler::cmpfun(function(x, ..., by = c(a = 1i)) {
    inner <- function(y) if (y > 1) structure(y, class = "z") else -y
    for (i in seq_len(3)) x <- switch(class(x), numeric = inner(x) + i, stats::median(x))
    calls <<- calls + 1
    x[[1]]
  })
  list(fn = fn, env = environment(), base = .BaseNamespaceEnv, sum = sum, stats = asNamespace("stats"),
       formula = y ~ x + log(x), code = expression(a + b), address = address, bytes = bytes)
})

fit <- structure(class = "sam", list(
  obj = model,
  sdrep = list(value = setNames(log(ssb), rep("logssb", 2))),
  pl = list(logN = log(n), logF = log(matrix(c(0.3, 0.4), 1))),
  data = list(
    years = 2000:2001, fleetTypes = c(0L, 2L),
    stockMeanWeight = by_year(1L, 2L), propMat = by_year(0.5, 1), natMor = by_year(0.2, 0.2),
    propM = by_year(0.25, 0.25), propF = by_year(0.5, 0.5)
  ),
  conf = list(
    minAge = 1, maxAge = 2, maxAgePlusGroup = c(1, 0), fbarRange = sort(c(2, 1)),
    keyLogFsta = rbind(c(0, 0), c(-1, -1))
  )
))

everything <- 1:2e9
save(model, everything, fit, file = "fit.RData", compress = "xz")
saveRDS(fit, "fit-version-2.rds", version = 2)
save(fit, file = "fit-ascii.RData", ascii = TRUE, compress = "gzip")
native <- gzfile("fit-native.rds", "wb")
invisible(serialize(fit, native, xdr = FALSE))
close(native)
