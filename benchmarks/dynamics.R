# Rscript dynamics.R PEER FOLDER: FOLDER/X.csv has a header, and the columns subject, day, beep
# and then the variables. FOLDER/out gets the processor seconds, the temporal weights and their
# p-values. Both matrices are written row by row, with the source now as the row and the target
# next as the column. PEER is mlVAR or graphicalVAR.
args <- commandArgs(TRUE)
X <- read.csv(file.path(args[2], "X.csv"))
p <- ncol(X) - 3
variables <- paste0("v", seq_len(p)) # names that are safe in a formula
names(X) <- c("subject", "day", "beep", variables)
X$subject <- match(X$subject, unique(X$subject))
# Both packages keep the target in the rows.
peers <- list(
  mlVAR = function() {
    fit <- mlVAR::mlVAR(X, variables,
      idvar = "subject", dayvar = "day", beepvar = "beep", lags = 1, estimator = "lmer",
      temporal = "orthogonal", contemporaneous = "orthogonal", nCores = 1, verbose = FALSE
    )
    list(weight = t(fit$results$Beta$mean[, , 1]), p_value = t(fit$results$Beta$P[, , 1]))
  },
  graphicalVAR = function() { # which selects and does not test: 0 if present, 1 if absent
    if (max(X$subject) > 1) {
      fit <- graphicalVAR::mlGraphicalVAR(X, variables,
        idvar = "subject", dayvar = "day", beepvar = "beep", subjectNetworks = FALSE,
        verbose = FALSE
      )$fixedResults
    } else {
      fit <- graphicalVAR::graphicalVAR(X,
        vars = variables, dayvar = "day", beepvar = "beep", verbose = FALSE
      )
    }
    weight <- t(fit$beta[, paste0(variables, "_lag1")])
    list(weight = weight, p_value = 1 * (weight == 0))
  }
)
invisible(loadNamespace(args[1]))
seconds <- system.time(found <- peers[[args[1]]]())[["user.self"]]
write(c(seconds, t(found$weight), t(found$p_value)), file.path(args[2], "out"), ncolumns = 1)
