# Rscript peers.R PEER FOLDER: time one call of an installed R package. See harness.in_r.
# The part of a name before any underscore is the package.
peers <- list(
  glassoFast = function(S, alpha, tol) glassoFast::glassoFast(S, alpha, thr = tol)$wi,
  glasso = function(S, alpha, tol) glasso::glasso(S, alpha, thr = tol)$wi,
  QUIC = function(S, alpha, tol) QUIC::QUIC(S, alpha, tol = tol, msg = 0)$X,
  covglasso = function(S, alpha, tol, inner) {
    settings <- covglasso::control(tol.out = tol, tol.in = inner * tol)
    covglasso::covglasso(S = S, n = 400, lambda = alpha, ctrl = settings)$sigma
  },
  spcov = function(S, alpha, tol) {
    levels <- alpha * (1 - diag(nrow(S)))
    spcov::spcov(diag(diag(S)), S, levels, step.size = 100, tol.outer = tol, thr.inner = 100 * tol)$Sigma
  },
  SCPME = function(S, B, alpha, tol, rho) {
    SCPME::shrink(
      S = S, B = B, lam = alpha, rho = rho, tol.abs = tol, tol.rel = tol, maxit = 1e5, trace = "none"
    )$Omega
  },
  ADMMsigma = function(X, alpha, ratio, tol, rho) {
    ADMMsigma::ADMMsigma(
      X, lam = c(alpha), alpha = c(ratio), rho = rho, tol.abs = tol, tol.rel = tol,
      K = 5, trace = "none"
    )[c("Tuning", "Z")]
  },
  BigQuic = function(X, alpha, tol) {
    fit <- BigQuic::BigQuic(X, lambda = alpha, numthreads = 1, maxit = 50, epsilon = tol, use_ram = TRUE)
    entries <- Matrix::summary(fit$precision_matrices[[1]])
    c(entries$i - 1, entries$j - 1, entries$x)
  },
  lavaan = function(X) lavaan::lavCor(as.data.frame(X), ordered = paste0("V", seq_len(ncol(X)))),
  # Paths, with each package's own warm starts.
  glassoFast_path = function(S, alpha, tol) {
    fit <- NULL
    lapply(alpha, function(a) {
      fit <<- glassoFast::glassoFast(
        S, a, thr = tol, start = if (is.null(fit)) "cold" else "warm",
        w.init = fit$w, wi.init = fit$wi
      )
      fit$wi
    })
  },
  glasso_path = function(S, alpha, tol) {
    glasso::glassopath(S, c(alpha), thr = tol, trace = 0)$wi[, , rev(seq_along(alpha))]
  },
  QUIC_path = function(S, alpha, tol) QUIC::QUIC(S, 1, path = c(alpha), tol = tol, msg = 0)$X
)

args <- commandArgs(TRUE)
if (!requireNamespace(sub("_.*", "", args[1]), quietly = TRUE)) quit(status = 3)
files <- list.files(args[2], "[.]in$", full.names = TRUE)
inputs <- lapply(setNames(files, sub("[.]in$", "", basename(files))), function(file) {
  x <- readBin(file, "double", file.size(file) / 8)
  if (length(x) == 3) x[3] else matrix(x[-(1:2)], x[1], x[2])
})
times <- c()
while (sum(times) < 1 && length(times) < 200) {
  start <- Sys.time()
  result <- do.call(peers[[args[1]]], inputs)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(c(min(times), as.numeric(unlist(result))), file.path(args[2], "out"))
