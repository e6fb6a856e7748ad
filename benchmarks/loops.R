# Rscript loops.R WORK FOLDER: fits each data set in FOLDER/data.csv, writes the coefficients, and prints the CPU seconds.
arguments <- commandArgs(TRUE)
data <- read.csv(file.path(arguments[2], "data.csv"))
sets <- lapply(split(data, data$replicate), function(d) {
  list(x = cbind(1, as.matrix(d[grep("^x", names(d))])), y = d$y, event = d$event)
})
rlm <- function(d, psi) summary(MASS::rlm(d$x, d$y, psi = psi, acc = 1e-6, maxit = 500))$coefficients[, 1]
fit <- switch(arguments[1],
  huber = function(d) rlm(d, MASS::psi.huber),
  tukey = function(d) rlm(d, MASS::psi.bisquare),
  logistic_mle = function(d) {
    f <- glm.fit(d$x, d$y, family = binomial())
    chol2inv(f$R)
    f$coefficients
  },
  mm = function(d) robustbase::lmrob.fit(d$x, d$y, control = robustbase::lmrob.control())$coefficients,
  mm_scale = function(d) robustbase::lmrob.S(d$x, d$y, control = robustbase::lmrob.control())$scale,
  ols = function(d) {
    table <- data.frame(d$x[, -1], y = d$y)
    tables <- mice::mice(table, m = 20, maxit = 10, method = "pmm", printFlag = FALSE)
    summary(mice::pool(with(tables, lm(y ~ x0 + x1 + x2))))$estimate
  },
  # bj.fit looks for a cycle only after iter.max steps, so a larger one would just slow it down.
  buckley_james = function(d) {
    f <- rms:::bj.fit(d$x, cbind(d$y, d$event), control = list(eps = 1e-7, iter.max = 20, max.cycle = 30))
    if (isTRUE(f$fail)) rep(NA, ncol(d$x)) else f$coefficients
  })
set.seed(1)
sink(nullfile())
invisible(fit(sets[[1]]))
seconds <- sum(system.time(found <- suppressWarnings(sapply(sets, fit)))[c("user.self", "sys.self")])
sink()
write.table(t(found), file.path(arguments[2], "coef.csv"), sep = ",", row.names = FALSE, col.names = FALSE, na = "nan")
cat(seconds)
