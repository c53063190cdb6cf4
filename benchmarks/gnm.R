# Times one model in gnm, the engine inside StMoMo, with its largest factor eliminated.
# Usage: Rscript gnm.R CELLS.csv MODEL...   Prints a line "model, CPU seconds, deviance" for each.
suppressMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1])
cells <- within(cells, {
  u <- age - mean(range(age))
  curve <- u^2
  younger <- pmax(-u, 0)
  fade <- max(age) - age
  lives <- exposure + deaths / 2
  cohort <- factor(year - age)
  age <- factor(age)
  year <- factor(year)
})

by_age <- function(terms, data = cells, family = poisson, ...) {
  gnm(update(terms, deaths ~ . + offset(log(exposure))),
      eliminate = age, family = family, data = data, verbose = FALSE, ...)
}
by_year <- function(terms) {
  gnm(update(terms, deaths ~ . + offset(log(exposure))),
      eliminate = year, family = poisson, data = cells, verbose = FALSE)
}
lee_carter <- function(...) by_age(~ Mult(age, year), ...)

# As in StMoMo, Renshaw-Haberman starts from Lee-Carter's estimate, whose time is not counted.
haberman <- function(start = c(everything(period()), rep(0, nlevels(cells$cohort) - 1)), ...) {
  by_age(~ Mult(age, year) + cohort, start = start, ...)
}
once <- function(work) {
  value <- NULL
  function() {
    if (is.null(value)) value <<- work()
    value
  }
}
everything <- function(model) c(attr(coef(model), "eliminated"), coef(model))
period <- once(lee_carter)
with_cohort <- once(haberman)
refit <- function(model, fitter) {
  redrawn <- transform(cells, deaths = rpois(nrow(cells), fitted(model)))
  fitter(start = everything(model), data = redrawn)
}
negative_binomial <- function(groups) {
  model <- period()
  shape <- 0
  repeat {
    previous <- shape
    shape <- ave(seq_along(groups), groups, FUN = function(rows) {
      MASS::theta.ml(cells$deaths[rows], fitted(model)[rows], limit = 50)
    })
    if (all(abs(shape - previous) < 1e-7 * shape)) return(model)
    family <- suppressWarnings(MASS::negative.binomial(shape))
    family$family <- "negative binomial"
    model <- lee_carter(family = family, start = everything(model))
  }
}

work <- list(
  lee_carter = lee_carter,
  lee_carter_replicate = function() refit(period(), lee_carter),
  renshaw_haberman = haberman,
  renshaw_haberman_replicate = function() refit(with_cohort(), haberman),
  renshaw_haberman_full = function() {
    start <- c(everything(period()), rep(1, nlevels(cells$age)), rnorm(nlevels(cells$cohort), 0, 0.01))
    by_age(~ Mult(age, year) + Mult(age, cohort), start = start)
  },
  apc = function() by_age(~ year + cohort),
  cbd = function() by_year(~ year:u),
  m6 = function() by_year(~ year:u + cohort),
  m7 = function() by_year(~ year:u + year:curve + cohort),
  m8 = function() by_year(~ year:u + cohort:fade),
  plat = function() by_year(~ age + year:u + year:younger + cohort),
  binomial = function() {
    gnm(deaths / lives ~ Mult(age, year), weights = lives, eliminate = age,
        family = quasibinomial, data = cells, verbose = FALSE)
  },
  negative_binomial = function() negative_binomial(rep(1, nrow(cells))),
  negative_binomial_by_age = function() negative_binomial(cells$age)
)

set.seed(1)
invisible(period())
for (name in arguments[-1]) {
  if (name == "renshaw_haberman_replicate") with_cohort()
  seconds <- c()
  while (length(seconds) < 9 && sum(seconds) < 4) {
    seconds <- c(seconds, sum(system.time(model <- work[[name]]())[1:2]))
  }
  cat(name, median(seconds), deviance(model), "\n")
}
