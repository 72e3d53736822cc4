# Writes tests/life_values.json: Rscript tests/life_values.R DATA_FOLDER > tests/life_values.json
library(survival)
read <- function(name) read.csv(file.path(commandArgs(TRUE)[1], "life", paste0(name, ".csv")))
expand <- function(d) d[rep(seq_len(nrow(d)), d$count), ]
sets <- list(
  bearingcage = with(expand(read("bearingcage")), Surv(hours, event == "Failed")),
  devicea = with(expand(read("devicea")), Surv(hours, event == "Failed")),
  genfan = with(read("genfan"), Surv(hours, status)),
  shockabsorber = with(read("shockabsorber"), Surv(miles, event == "Failure")),
  pressure_alt = with(read("pressure_alt"), Surv(hours)),
  circuit_breaker = with(read("circuit_breaker"), Surv(entry, time, event)),
  heart = with(read("heart"), Surv(start, stop, event))
)
families <- c(weibull = "weibull", exponential = "exponential", `log-normal` = "lognormal", `log-logistic` = "loglogistic")
tight <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)

# The profile likelihood's 90% limits on the Weibull's B10.
b10_limits <- function(y, fit) {
  z <- log(-log(0.9))
  at <- function(b10) optimize(function(s) {
    u <- (log(y[, 1]) - b10) / exp(s) + z
    sum(y[, 2] * (u - s - log(y[, 1])) - exp(u))
  }, log(fit$scale) + c(-2, 2), maximum = TRUE, tol = 1e-10)$objective - fit$loglik[1] + qchisq(0.9, 1) / 2
  best <- coef(fit) + fit$scale * z
  exp(c(uniroot(at, best - c(2, 0), tol = 1e-10)$root, uniroot(at, best + c(0, 2.5), tol = 1e-10)$root))
}

one_set <- function(y) {
  km <- survfit(y ~ 1, conf.type = "log-log", conf.int = 0.9)
  ages <- quantile(km$time[km$n.event > 0], c(0.1, 0.5, 0.9), names = FALSE)
  at <- summary(km, times = ages)
  values <- list(ages = ages, km = cbind(at$surv, at$lower, at$upper), km_b10 = unname(unlist(quantile(km, 0.1))))
  if (ncol(y) == 2) {
    fits <- lapply(families, function(family) survreg(y ~ 1, dist = family, control = tight))
    values$families <- lapply(fits, function(fit) list(
      log_likelihood = fit$loglik[1], scale = unname(exp(coef(fit))), scale_se = unname(exp(coef(fit)) * sqrt(vcov(fit)[1, 1])),
      b10 = unname(predict(fit, data.frame(x = 1), type = "quantile", p = 0.1))))
    values$b10_limits <- unname(b10_limits(y, fits$weibull))
  }
  values
}

devicea <- expand(read("devicea"))
heart <- read("heart")
cox <- coxph(Surv(start, stop, event) ~ age + year + surgery, heart, control = coxph.control(eps = 1e-11))
curve <- function(ctype) {
  at <- summary(survfit(cox, data.frame(age = 5, year = 3, surgery = 0), ctype = ctype, conf.type = "log-log", conf.int = 0.9), times = c(10, 100, 500))
  cbind(at$surv, at$lower, at$upper)
}
found <- with(read("genfan"), Surv(ifelse(status == 1, ifelse(hours < 1000, NA, hours %/% 1000 * 1000), hours), ifelse(status == 1, hours %/% 1000 * 1000 + 1000, NA), type = "interval2"))
cat(jsonlite::toJSON(digits = 10, auto_unbox = TRUE, na = "null", list(
  sets = lapply(sets, one_set),
  log_rank = survdiff(Surv(hours, event == "Failed") ~ celsius, devicea)$chisq,
  zph = unname(cox.zph(cox)$table[, "chisq"]),
  breslow = curve(1), efron = curve(2),
  inspected = lapply(families, function(family) survreg(found ~ 1, dist = family, control = tight)$loglik[1])
)))
