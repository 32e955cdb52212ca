# The workloads as plain loops over base R's integrate, uniroot and optim.
# Usage: Rscript loops.R WORKLOAD COUNT

area <- function(f, upper = Inf) integrate(f, 0, upper, abs.tol = 0)$value

judge <- function(estimates, truth, ends = NULL) {
  c(estimates, (estimates - truth)^2, if (length(ends)) c(min(ends) < truth && truth < max(ends), abs(diff(ends))))
}

records <- function() {
  last <- cumprod(runif(20))[20]^(1 / 2)
  targets <- list(identity, function(s) 1 - 0.5^s, function(s) 2 * s / expm1(s * log(2)))
  sapply(list(c(0, 0), c(2, 1)), function(prior) {
    k <- 20 + prior[1]
    rate <- prior[2] - log(last)
    ends <- qgamma(c(0.025, 0.975), k, rate)
    sapply(targets, function(g) {
      power_mean <- function(order) area(function(s) g(s)^order * dgamma(s, k, rate), 100 / rate)^(1 / order)
      judge(sapply(c(1, -2, 2), power_mean), g(2), g(ends))
    })
  })
}

type2 <- function() {
  x <- sort(runif(20)^2)[1:10]
  rate <- 2 - sum(log(x))
  reach <- 100 / rate
  sapply(0:3, function(d) {
    kernel <- function(s) dgamma(s, 13 - d, rate) * (1 - x[10]^s)^10
    mass <- area(kernel, reach)
    end <- function(p) uniroot(function(s) area(kernel, s) / mass - p, c(reach / 100, reach), tol = 1e-6)$root
    ends <- c(end(0.025), end(0.975))
    sapply(list(identity, function(s) 1 - 0.6^s), function(g) {
      judge(area(function(s) g(s) * kernel(s), reach) / mass, g(0.5), g(ends))
    })
  })
}

gibbs <- function() {
  x <- 2 * runif(25)
  least <- max(x, 1)
  total <- sum(log(x))
  shapes <- scales <- numeric(1000)
  scale <- least
  for (i in 1:1000) {
    shapes[i] <- rgamma(1, 25.2, 1 + 25 * log(scale) - total)
    scales[i] <- scale <- least * runif(1)^(-1 / (25 * shapes[i] + 8))
  }
  c(judge(mean(shapes[-(1:100)]), 1), judge(mean(scales[-(1:100)]), 2))
}

weighted <- function() {
  p <- 0.95^2
  logs <- log((1 - sqrt(1 - p * (2 - p) * runif(100))) / p) / 2
  cost <- function(v) -sum(log(v[1] / (2 - v[2])) + v[1] * logs + log1p(-v[2] * exp(v[1] * logs)))
  best <- optim(c(-1.37 / mean(logs), 0.85), cost, method = "L-BFGS-B", lower = c(0.01, 0), upper = c(Inf, 1))$par
  c(judge(best[1], 2), judge(max(best[2], 0)^(1 / best[1]), 0.95))
}

arguments <- commandArgs(trailingOnly = TRUE)
one <- list(records = records, type2 = type2, gibbs = gibbs, weighted = weighted)[[arguments[1]]]
set.seed(1)
cat(format(rowMeans(replicate(as.integer(arguments[2]), c(one()))), digits = 15), "\n")
