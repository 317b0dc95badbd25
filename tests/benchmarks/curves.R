# Rscript curves.R COMPETING RECURRENT. Prints the median seconds of the nearest call to each of ours.
suppressMessages({library(cmprsk); library(survival); library(mets)})
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
r <- read.csv(arguments[2])
timed <- function(name, call) {
  cat(name, median(replicate(3, system.time(call())[["elapsed"]])), sep = "\t", fill = TRUE)
}

timed("cumulative_incidence, 2 groups", function() cuminc(d$time, d$status, d$two))
timed("cumulative_incidence, 20 groups", function() cuminc(d$time, d$status, d$twenty))
timed("marginal_mean, 2 groups", function() {
  events <- phreg(Surv(start, time, status == 1) ~ strata(two) + cluster(id), r)
  deaths <- phreg(Surv(start, time, status == 2) ~ strata(two) + cluster(id), r)
  recurrentMarginal(events, deaths)
})

# The rest are for a Cox model, whose weights are all 1 and whose variance needs no influence.
cox <- function(more) {
  coxph(as.formula(paste("Surv(time, status == 1) ~", paste0("x", 0:9, collapse = "+"), more)), d)
}
plain <- cox("")
stratified <- cox("+ strata(twenty)")
timed("baseline", function() survfit(plain))
timed("baseline, 20 strata", function() survfit(stratified))
timed("check_proportionality", function() cox.zph(plain))
