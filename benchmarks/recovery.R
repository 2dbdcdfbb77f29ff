# Rscript recovery.R PEER FOLDER SECONDS: the graph of each table k.csv, written to k.out.
# It stops taking new tables when the seconds are spent. See suite_recovery.in_r.
pairwise <- function(X) cor(X, use = "pairwise.complete.obs")
rows <- function(X) mean(crossprod(!is.na(X))[upper.tri(diag(ncol(X)))])
definite <- function(X) as.matrix(Matrix::nearPD(pairwise(X), corr = TRUE, posd.tol = 1e-6)$mat)
peers <- list(
  EBICglasso = function(X) qgraph::EBICglasso(definite(X), rows(X), verbose = FALSE),
  ggmModSelect = function(X) {
    qgraph::ggmModSelect(definite(X), rows(X), stepwise = FALSE, verbose = FALSE, nCores = 1)$graph
  },
  SILGGM = function(X) {
    X[is.na(X)] <- 0 # it takes no gaps, and the scores have mean zero
    SILGGM::SILGGM(X, method = "GFC_SL", alpha = 0.05)$global_decision[[1]]
  }
)
args <- commandArgs(TRUE)
if (!requireNamespace(if (args[1] == "SILGGM") "SILGGM" else "qgraph", quietly = TRUE)) quit(status = 3)
start <- Sys.time()
for (file in list.files(args[2], "[.]csv$", full.names = TRUE)) {
  graph <- peers[[args[1]]](as.matrix(read.csv(file, header = FALSE)))
  write.table(1 * (graph != 0), sub("csv$", "out", file), row.names = FALSE, col.names = FALSE)
  if (difftime(Sys.time(), start, units = "secs") > as.numeric(args[3])) break
}
