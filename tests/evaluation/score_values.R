# Prints the values of test_scores.py, for the table that its `lives()` makes.
library(survival)
i <- 0:119
d <- data.frame(x = (i * 7) %% 11, z = (i * 5) %% 3, site = i %% 2)
d$time <- 2 + (i * 13) %% 17 + (10 - d$x) %/% 2 + d$z
d$failed <- (i * 3) %% 7 > 1
d$entry <- pmin((i * 11) %% 9, d$time - 1) * (i %% 3 == 0)
fit <- coxph(Surv(time, failed) ~ x + z, d)
by_site <- coxph(Surv(time, failed) ~ x + z + strata(site), d)
late <- coxph(Surv(entry, time, failed) ~ x + z, d)
options(digits = 10)
for (one in list(fit, by_site)) {
  print(c(concordance(one)$concordance, concordance(one, timewt = "n/G2")$concordance))
}
print(concordance(late)$concordance)
print(t(summary(survfit(fit, data.frame(x = c(1, 9), z = c(2, 0))), times = c(6, 12, 20))$surv))
