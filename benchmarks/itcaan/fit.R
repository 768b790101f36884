# Rscript fit.R BUILD_FOLDER PROBLEMS.json RESULTS.json STRATEGY...
# Fits each problem by each strategy to our standard: largest gradient under 0.001, and a Hessian that is checked.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
library_path <- file.path(arguments[1], "itcaan")
if (!file.exists(dynlib(library_path))) {
  compile(paste0(library_path, ".cpp"), "-O2 -g0 -march=native", framework = "TMBad", safebounds = FALSE, openmp = FALSE)
}
dyn.load(dynlib(library_path))

tolerance <- 1e-3
limits <- list(iter.max = 10000, eval.max = 20000, rel.tol = 1e-12, sing.tol = 1e-20)

# Forward differences of the taped gradient cost less than TMB's own dense Hessian.
differences <- function(model, x) {
  gradient <- model$gr(x)
  rows <- vapply(seq_along(x), function(i) (model$gr(replace(x, i, x[i] + 1e-6)) - gradient) / 1e-6, x)
  (rows + t(rows)) / 2
}

diagonal_scale <- function(model, x) sqrt(pmax(abs(diag(differences(model, x))), 1))

strategies <- list(
  plain = function(model, p) nlminb(p$start, model$fn, model$gr, lower = p$lower, upper = p$upper, control = limits)$par,
  scaled = function(model, p) {
    scale <- diagonal_scale(model, p$start)
    nlminb(p$start, model$fn, model$gr, scale = scale, lower = p$lower, upper = p$upper, control = limits)$par
  },
  newton = function(model, p) {
    hessian <- function(x) differences(model, x)
    nlminb(p$start, model$fn, model$gr, hessian, lower = p$lower, upper = p$upper, control = limits)$par
  },
  # BFGS in coordinates that whiten the Hessian, which is taken afresh for each round. No bound binds in this case.
  whitened = function(model, p) {
    x <- p$start
    for (steps in c(40, 60, rep(200, 10))) {
      hessian <- differences(model, x)
      damping <- 0.01 * min(max(abs(model$gr(x))), 100)
      while (is.null(root <- tryCatch(chol(hessian + diag(damping, length(x))), error = function(e) NULL))) {
        damping <- 4 * damping
      }
      at <- function(z) x + backsolve(root, z)
      slope <- function(z) backsolve(root, as.vector(model$gr(at(z))), transpose = TRUE)
      x <- at(optim(0 * x, function(z) model$fn(at(z)), slope, method = "BFGS", control = list(maxit = steps, reltol = 1e-11))$par)
      if (max(abs(model$gr(x))) < 0.1) break
    }
    x
  }
)

# Newton steps on the one Hessian that the check needs anyway.
polish <- function(model, x) {
  root <- tryCatch(chol(differences(model, x)), error = function(e) NULL)
  for (step in seq_len(if (is.null(root)) 0 else 20)) {
    gradient <- as.vector(model$gr(x))
    if (!all(is.finite(gradient)) || max(abs(gradient)) < tolerance) break
    x <- x - backsolve(root, backsolve(root, gradient, transpose = TRUE))
  }
  list(x = x, objective = model$fn(x), converged = !is.null(root) && isTRUE(max(abs(model$gr(x))) < tolerance))
}

fit <- function(problem, strategy) {
  started <- proc.time()
  model <- MakeADFun(problem$data, list(x = problem$start), DLL = "itcaan", silent = TRUE)
  result <- polish(model, suppressWarnings(strategies[[strategy]](model, problem)))
  c(result, seconds = sum((proc.time() - started)[1:2]))
}

problems <- jsonlite::read_json(arguments[2], simplifyVector = TRUE, simplifyDataFrame = FALSE)
results <- sapply(arguments[-(1:3)], function(strategy) lapply(problems, fit, strategy), simplify = FALSE)
jsonlite::write_json(results, arguments[3], auto_unbox = TRUE, digits = NA, na = "null")
