# Samples the paper's model with the paper's tools, brms and Stan, one chain a core.
#
# Rscript stan_peer.R FOLDER CACHE R2_MEAN R2_PRECISION NOISE_SCALE CHAINS WARMUP DRAWS ACCEPTANCE
#
# Reads FOLDER/runs.csv: a column y and the non-constant columns of the design matrix. Writes
# FOLDER/draws.bin, float64 in the C order (quantity, chain, draw), and FOLDER/facts.csv.
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
cache <- arguments[2]
setting <- as.list(as.numeric(arguments[-(1:2)]))
names(setting) <- c("mean", "precision", "noise", "chains", "warmup", "draws", "acceptance")

runs <- read.csv(file.path(folder, "runs.csv"))
prior <- c(
  brms::set_prior(sprintf("R2D2(%g, %g, 1)", setting$mean, setting$precision), class = "b"),
  brms::set_prior(sprintf("normal(%.12g, %.12g)", mean(runs$y), sd(runs$y)), class = "Intercept"),
  brms::set_prior(sprintf("normal(0, %g)", setting$noise), class = "sigma")
)
code <- as.character(brms::make_stancode(y ~ ., runs, prior = prior))
data <- brms::make_standata(y ~ ., runs, prior = prior)

suppressMessages(library(rstan))
key <- list(code, packageVersion("rstan"), R.version.string)
stored <- if (file.exists(cache)) readRDS(cache)
if (!identical(stored$key, key)) {
  # Debian's BH package is empty and leaves Boost to the system.
  boost <- if (!dir.exists(system.file("include", "boost", package = "BH"))) "/usr/include"
  clock <- system.time(model <- stan_model(model_code = code, boost_lib = boost))
  stored <- list(key = key, model = model, compiling = clock[["elapsed"]])
  saveRDS(stored, cache)
}

fit <- sampling(
  stored$model, data, pars = c("b_Intercept", "b", "sigma"), seed = 1, refresh = 0,
  chains = setting$chains, cores = setting$chains,
  warmup = setting$warmup, iter = setting$warmup + setting$draws,
  control = list(adapt_delta = setting$acceptance)
)
draws <- as.array(fit, pars = c("b_Intercept", "b", "sigma"))
writeBin(as.vector(draws), file.path(folder, "draws.bin"))
facts <- data.frame(
  # Stan's clock, for the slowest chain: starting R and gathering the draws are not charged.
  seconds = max(rowSums(get_elapsed_time(fit))),
  compiling = stored$compiling,
  name = sprintf("brms %s, Stan %s", packageVersion("brms"), stan_version())
)
write.csv(facts, file.path(folder, "facts.csv"), row.names = FALSE)
