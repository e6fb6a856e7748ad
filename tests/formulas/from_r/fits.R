# Writes data.csv, and in fits.tsv the coefficients of lm() for each line of formulas.txt, with its predictions for
# the first three rows. Run `Rscript fits.R` in this folder.
library(splines)
set.seed(11)
n <- 60
number <- function() round(runif(n, 1, 4), 3)
one_of <- function(...) sample(c(...), n, replace = TRUE)
data <- data.frame(
  y = number(), x = number(), z = number(), w = number(), g = one_of("a", "b", "c"), h = one_of("u", "v"),
  dose = one_of(1, 2, 5), smoker = one_of("yes", "no"), flag = one_of(TRUE, FALSE)
)
write.csv(data, "data.csv", row.names = FALSE)

joined <- function(numbers) paste(signif(numbers, 11), collapse = " ")
lines <- sapply(readLines("formulas.txt"), function(text) {
  fit <- lm(as.formula(text), data)
  paste(text, joined(coef(fit)), joined(fitted(fit)[1:3]), sep = "\t")
})
writeLines(lines, "fits.tsv")
