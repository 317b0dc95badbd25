# Writes cmprsk.json. Run it in this folder: Rscript cmprsk.R
library(cmprsk)
library(survival)

cohort <- function(file) transform(read.csv(file), status = ifelse(status == 7, 0, status))
d <- cohort("fine_gray.csv")

# x1 has a coefficient for t <= 0.5, for 0.5 < t <= 1.5 and for t > 1.5.
periods <- function(t) cbind(t <= 0.5, 0.5 < t & t <= 1.5, t > 1.5) + 0
fit <- with(d, crr(time, status, cbind(x2, z), cbind(x1, x1, x1), periods, gtol = 1e-12))
curve <- predict(fit, cov1 = c(1, 0.5), cov2 = c(-1, -1, -1))
times <- c(0.25, 1, 2.5)

gray <- function(file, by) {
  d <- transform(cohort(file), third = id %% 3)
  list(file = file, by = by, stat = cuminc(d$time, d$status, d[[by]])$Tests["1", "stat"])
}
cases <- expand.grid(file = c("fine_gray.csv", "fine_gray_tied.csv"), by = c("x1", "x2", "third"),
                     stringsAsFactors = FALSE)

tied <- cohort("fine_gray_tied.csv")
counts <- summary(survfit(Surv(time, factor(status)) ~ x2, tied), times = 0:3)

# The same periods on the tied cohort. Adding 1 to all times gives events at 0 a row of their own.
rows <- finegray(Surv(time, factor(status)) ~ ., transform(tied, time = time + 1), etype = 1)
rows <- survSplit(Surv(fgstart, fgstop, fgstatus) ~ ., rows, cut = c(1.5, 2.5), episode = "period")
split <- coxph(Surv(fgstart, fgstop, fgstatus) ~ x2 + z + x1:strata(period), rows,
               weights = fgwt, cluster = id, ties = "breslow")

jsonlite::write_json(list(
  version = paste("cmprsk", packageVersion("cmprsk")),
  periods = list(coef = unname(fit$coef), se = sqrt(diag(fit$var)), times = times,
                 predict = curve[findInterval(times, curve[, 1]), 2]),
  split = list(coef = unname(coef(split)), se = unname(sqrt(diag(vcov(split))))),
  gray = unname(Map(gray, cases$file, cases$by)),
  at_risk = counts$n.risk[, 1]
), "cmprsk.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
