# The peers' side of the benchmarks. Each job takes a matrix and returns the function to time.

need <- function(package) {
  if (!suppressWarnings(suppressMessages(require(package, character.only = TRUE)))) {
    cat("R's", package, "is not installed")
    quit(status = 3)
  }
}

np_lengths <- function(x) {
  need("np")
  function() b.star(t(x))[, 2]
}

multiplier <- function(g, type) {
  getLamb(cbind(g), 0, type = type, method = if (type == "EL") "Wu" else "nlminb")$lambda
}
el_weights <- function(x) {
  need("gmm")
  function() apply(x, 1, multiplier, "EL")
}
et_weights <- function(x) {
  need("gmm")
  function() apply(x, 1, multiplier, "ET")
}

weighted_fit <- function(blocks) {
  need("gmm")
  function() {
    fit <- gel(function(b, x) cbind(x[, 1] - b, x[, -1]), blocks, mean(blocks[, 1]), optfct = "nlminb")
    c(coef(fit), sqrt(vcov(fit)))
  }
}

ma1 <- function(x) {
  function() apply(x, 1, function(v) coef(arima(v, c(0, 0, 1)))[1])
}
ma1_known_mean <- function(x) {
  function() apply(x, 1, function(v) coef(arima(v, c(0, 0, 1), include.mean = FALSE)))
}
# The column is the order and then the series.
arima_fit <- function(x) {
  function() suppressWarnings(arima(x[-1], c(0, 0, x[1])))$loglik
}
real_series <- function(number) {
  series <- list(
    lh, diff(Nile), LakeHuron, diff(WWWusage), diff(log(AirPassengers), 12), diff(log(UKgas), 4),
    diff(diff(co2, 12)), diff(log(EuStockMarkets[, "DAX"]))
  )
  function() series[[c(number)]]
}

pgmm_job <- function(x, transformation) {
  need("plm")
  data <- setNames(as.data.frame(x), c("unit", "time", "y", "x"))
  function() {
    fit <- pgmm(y ~ lag(y) + x | lag(y, 2:99), data, model = "twosteps", transformation = transformation)
    robust <- vcovHC(fit)
    list(sargan(fit), mtest(fit, 1, vcov = robust), mtest(fit, 2, vcov = robust))
    coef(fit)
  }
}
pgmm_differences <- function(x) pgmm_job(x, "d")
pgmm_system <- function(x) pgmm_job(x, "ld")

holzinger_swineford <- function(unused) {
  need("lavaan")
  function() as.matrix(HolzingerSwineford1939[paste0("x", 1:9)])
}
demo_growth <- function(unused) {
  need("lavaan")
  function() as.matrix(Demo.growth[c("x1", "x2", "c1", "t1", "t2", "t3", "t4", "c2", "c3")])
}
factors <- "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
scores <- function(x) cbind(setNames(as.data.frame(x), paste0("x", 1:9)), school = seq_len(nrow(x)) > 156)
# The answer is the chi-square plus the first standard error.
structure_job <- function(x, fitter, model, ...) {
  need("lavaan")
  data <- scores(x)
  function() {
    fit <- suppressWarnings(do.call(fitter, list(model, data, ...)))
    fit@test[[1]]$stat + sqrt(vcov(fit)[1, 1])
  }
}
three_factors <- function(x, ...) structure_job(x, "cfa", factors, ...)
mediation <- function(x, ...) structure_job(x, "sem", "x4 ~ a*x1; x5 ~ b*x4 + x1; ab := a*b", ...)
growth_curve <- function(x, ...) {
  structure_job(x, "growth", "i =~ 1*x4 + 1*x5 + 1*x6 + 1*x7; s =~ 0*x4 + 1*x5 + 2*x6 + 3*x7", ...)
}
two_groups <- function(x) structure_job(x, "cfa", factors, group = "school")
fiml <- function(x) structure_job(x, "cfa", factors, missing = "ml")
labelled <- "f =~ x1 + a*x2 + b*x3; g =~ x4 + c*x5 + d*x6; h =~ x7 + x8 + x9; "
linear_constraint <- function(x) structure_job(x, "cfa", paste0(labelled, "a == b"))
curved_constraint <- function(x) structure_job(x, "cfa", paste0(labelled, "a == b^2; c + d == 2"))
bound <- function(x) structure_job(x, "cfa", "f =~ x1 + x2 + x3 + x4; x1 ~~ v*x1; v > 0.7")
constraint_on_groups <- function(x) {
  structure_job(x, "cfa", "f =~ x4 + c(a, b)*x5 + x6 + x1; a == 2*b", group = "school")
}
product <- function(x) structure_job(x, "sem", "x1 ~ x2 + x3 + x2:x3")
bootstrapped <- function(job) function(x) job(x, se = "bootstrap", bootstrap = 10)
bootstrap_three_factors <- bootstrapped(three_factors)
bootstrap_mediation <- bootstrapped(mediation)
bootstrap_growth_curve <- bootstrapped(growth_curve)

# The models of moments.py, with gel's default options and from the same starts.

gel_answer <- function(fit) c(coef(fit), sqrt(diag(vcov(fit))))
gel_schooling <- function(d) {
  need("gmm")
  d <- as.data.frame(d)
  function() gel_answer(gel(V1 ~ V2 + V3 + V4, ~ V3 + V4 + V5 + V6 + V7, data = d))
}
gel_wages <- function(d) {
  need("gmm")
  g <- function(b, d) cbind(1, d[, 3:6]) * c(d[, 1] * exp(-cbind(1, d[, 2:3]) %*% b) - 1)
  function() gel_answer(gel(g, d, c(0.3, 0.8, 0.05)))
}
gel_normal <- function(x) {
  need("gmm")
  g <- function(b, x) cbind(x - b[1], (x - b[1])^2 - b[2]^2, x^3 - b[1] * (b[1]^2 + 3 * b[2]^2))
  function() gel_answer(gel(g, c(x), c(3.5, 1.5)))
}

# Crudu's studies, as one would write them in R.

# Without np, this plain version of its rule stands in. It is quicker than np.
plain_length <- function(x) {
  n <- length(x)
  run <- max(5, ceiling(log10(n)))
  most <- ceiling(sqrt(n)) + run
  rho <- acf(x, most, plot = FALSE)$acf[-1]
  large <- abs(rho) >= qnorm(0.975) * sqrt(log10(n) / n)
  quiet <- which(rowSums(embed(large, run)) == 0)
  k <- seq_len(min(2 * (if (length(quiet)) quiet[1] else max(which(large))), most))
  terms <- 2 * pmin(1, 2 * (1 - k / max(k))) * rho[k]
  min((1.5 * n * (sum(k * terms) / (1 + sum(terms)))^2)^(1 / 3), ceiling(min(3 * sqrt(n), n / 3)))
}

block_means <- function(x, M, L = 1, circular = FALSE) {
  if (circular) x <- c(x, x[seq_len(M - 1)])
  sums <- cumsum(c(0, x))
  starts <- seq(1, length(x) - M + 1, L)
  (sums[starts + M] - sums[starts]) / M
}

gel_mean <- function(z, w, type, adjusted = FALSE) {
  reach <- max(1, log(length(w)) / 2)
  g <- if (adjusted) c(w, -reach * mean(w)) else w
  if (min(g) >= 0 || max(g) <= 0) return(NA)
  v <- c(multiplier(g, type)) * g
  p <- if (type == "EL") 1 / (1 - v) else exp(v)
  if (adjusted) p <- head(p, -1) - reach * tail(p, 1) / length(w)
  sum(p * z) / sum(p)
}
regression_mean <- function(z, w) mean(z) - cov(z, w) / var(w) * mean(w)
weighted_means <- function(z, w, adjusted) {
  c(gel_mean(z, w, "EL"), gel_mean(z, w, "ET"), regression_mean(z, w),
    if (adjusted) c(gel_mean(z, w, "EL", TRUE), gel_mean(z, w, "ET", TRUE)))
}

draw <- function(seed, n, e, eta, rho) {
  set.seed(seed)
  e <- c(arima.sim(e, n))
  list(y = 1 + e, u = rho * e + sqrt(1 - rho^2) * c(arima.sim(eta, n)))
}

# Each returns, per design and replication, the EL estimate with M = 4 and L = 1.
crudu2009 <- function(replications) {
  need("gmm")
  cell <- function(i, rho, alpha, n, dgp) {
    ar <- list(ar = alpha)
    ma <- list(ma = alpha)
    iid <- list(ma = 0)
    x <- draw(64 + i, n, list(ar, ma, ar, ma, ar)[[dgp]], list(iid, iid, ma, ar, ar)[[dgp]], rho)
    all <- lapply(list(c(4, 1), c(4, 4), c(8, 1), c(8, 8)), function(b) {
      weighted_means(block_means(x$y, b[1], b[2]), block_means(x$u, b[1], b[2]), FALSE)
    })
    c(unlist(all), mean(x$y), regression_mean(x$y, x$u))[1]
  }
  grid <- expand.grid(i = replications, rho = c(0.4, 0.8), alpha = c(0.4, 0.8), n = c(256, 512), dgp = 1:5)
  function() do.call(mapply, c(cell, grid))
}

crudu2010 <- function(replications) {
  need("gmm")
  has_np <- suppressMessages(requireNamespace("np", quietly = TRUE))
  optimal <- function(x) max(1, ceiling(if (has_np) np::b.star(x)[2] else plain_length(x)))
  cell <- function(i, n, dgp) {
    e <- list(list(ar = 0.8), list(ar = c(0.7, 0.2)))[[dgp]]
    x <- draw(i, n, e, list(list(ma = 0.4), list(ar = 0.4))[[dgp]], 0.8)
    My <- optimal(x$y)
    Mu <- optimal(x$u)
    fixed <- lapply(c(2:min(16, n - 1), max(My, Mu)), function(M) {
      weighted_means(block_means(x$y, M), block_means(x$u, M), TRUE)
    })
    separate <- weighted_means(block_means(x$y, My, 1, TRUE), block_means(x$u, Mu, 1, TRUE), TRUE)
    c(fixed[[3]], separate, mean(x$y), regression_mean(x$y, x$u))[1]
  }
  grid <- expand.grid(i = replications, n = 2^(4:8), dgp = 1:2)
  function() do.call(mapply, c(cell, grid))
}

# The job's name, the rounds and their least seconds, and a file for each matrix. A file has the
# number of rows and then the columns, and is overwritten with the time and the answer.
arguments <- commandArgs(trailingOnly = TRUE)
clock <- function() sum(proc.time()[1:2])
for (file in arguments[-(1:3)]) {
  numbers <- readBin(file, "double", file.size(file) / 8)
  job <- get(arguments[1])(matrix(numbers[-1], numbers[1]))
  answer <- job()
  best <- min(replicate(as.numeric(arguments[2]), {
    calls <- 0
    start <- clock()
    while ((elapsed <- clock() - start) < as.numeric(arguments[3])) {
      job()
      calls <- calls + 1
    }
    elapsed / calls
  }))
  writeBin(c(best, as.numeric(answer)), file)
}
