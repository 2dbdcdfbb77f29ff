# Rscript peers.R PEER FOLDER: time one call of an installed R package. See harness.in_r.
# The part of a name before any underscore is the package.
peers <- list(
  glassoFast = function(S, alpha, tol) glassoFast::glassoFast(S, alpha, thr = tol)$wi,
  glasso = function(S, alpha, tol) glasso::glasso(S, alpha, thr = tol)$wi,
  QUIC = function(S, alpha, tol) QUIC::QUIC(S, alpha, tol = tol, msg = 0)$X,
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
