# Rscript studies.R PEER FOLDER GAUSSIAN [PRIOR STEPS SEED]: for FOLDER/X.csv, the processor
# seconds and then the matrix of weights or probabilities, in FOLDER/out. See suite_studies.in_r.
args <- commandArgs(TRUE)
X <- as.matrix(read.csv(file.path(args[2], "X.csv"), header = FALSE))
gaussian <- args[3] == "True"
prior <- as.numeric(args[4])
steps <- as.integer(args[5])
if (length(args) > 5) set.seed(as.integer(args[6]))
scores <- function() {
  if (gaussian) return(scale(X))
  apply(X, 2, function(x) qnorm(rank(x, na.last = "keep") / (sum(!is.na(x)) + 1)))
}
peers <- list(
  EBICglasso = function() {
    R <- Matrix::nearPD(cor(scores(), use = "pairwise.complete.obs"), corr = TRUE)$mat
    qgraph::EBICglasso(as.matrix(R), nrow(X) * mean(!is.na(X))^2, verbose = FALSE)
  },
  BDgraph = function() { # the copula model takes ties and gaps
    BDgraph::plinks(BDgraph::bdgraph(if (gaussian) scale(X) else X,
      method = if (gaussian) "ggm" else "gcgm", g.prior = prior, iter = steps, cores = 1
    ), round = 6)
  },
  mpl = function() { # which takes no gaps
    Z <- scores()
    Z[is.na(Z)] <- 0
    BDgraph::plinks(BDgraph::bdgraph.mpl(scale(Z), g.prior = prior, iter = steps, cores = 1), round = 6)
  }
)
invisible(loadNamespace(if (args[1] == "EBICglasso") "qgraph" else "BDgraph"))
seconds <- system.time(found <- peers[[args[1]]]())[["user.self"]]
write(c(seconds, as.matrix(found)), file.path(args[2], "out"), ncolumns = 1)
