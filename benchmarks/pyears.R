# The CPU seconds of survival::pyears on a file of policies, then its years of exposure and deaths.
# The cells are by age, year, policy year, sex and smoker, for lives and for amounts.
library(survival)

arguments <- commandArgs(trailingOnly = TRUE)
book <- read.csv(arguments[1], colClasses = "character")
day <- function(text) {
  distinct <- unique(text)
  as.numeric(as.Date(distinct, "%Y-%m-%d"))[match(text, distinct)]
}
first <- day(arguments[2])
last <- day(arguments[3])
exit <- day(book$exit_date)
start <- pmax(day(book$issue_date), first)
lives <- data.frame(
  days = pmin(exit, last, na.rm = TRUE) - start + 1,
  died = book$status == "death" & exit <= last,
  age = start - day(book$date_of_birth),
  start = start,
  duration = start - day(book$issue_date),
  sex = factor(book$sex),
  smoker = factor(book$smoker),
  amount = as.numeric(book$amount)
)
lives <- lives[lives$days > 0, ]
rm(book)
new_years <- as.numeric(seq(as.Date(arguments[2]), as.Date(arguments[3]) + 1, by = "year"))
cells <- Surv(days, died) ~ tcut(age, 365.25 * 20:100) + tcut(start, new_years) +
  tcut(duration, 365.25 * 0:21) + sex + smoker

seconds <- replicate(3, system.time({
  by_lives <<- pyears(cells, lives)
  pyears(cells, lives, weights = amount)
})[["user.self"]])
cat(median(seconds), format(sum(by_lives$pyears), digits = 15), sum(by_lives$event), "\n")
