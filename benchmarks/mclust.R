# Usage: Rscript mclust.R DATA.csv POSTERIORS.csv MAX_CLUSTERS [MODEL ...]
# Prints the model's name, its clusters, BIC, CPU seconds, wall seconds and peak MB.
suppressPackageStartupMessages(library(mclust))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])

sizes <- 1:as.integer(arguments[3])
models <- if (length(arguments) > 3) arguments[-(1:3)]

set.seed(0)
cost <- system.time(fit <- Mclust(data, G = sizes, modelNames = models, verbose = FALSE))
write.csv(fit$z, arguments[2], row.names = FALSE)

peak <- NaN
if (file.exists("/proc/self/status")) {
  line <- grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  peak <- as.numeric(gsub("[^0-9]", "", line)) * 1024 / 1e6
}
options(digits = 12)
# mclust's BIC is twice ours.
cat(fit$modelName, fit$G, fit$bic / 2, cost[["user.self"]] + cost[["sys.self"]], cost[["elapsed"]], peak)
