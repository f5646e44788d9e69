# Freeze what R's urca makes of the simulated series.
#
#     Rscript tests/frozen/freeze_urca.R        (from the repository's root; Debian's r-cran-urca)

library(urca)
y <- read.csv("tests/frozen/simulated_series.csv", row.names = "year")
rows <- lapply(seq_along(y), function(i) {
  # urca normalises on the first series, so the tested one goes last.
  model <- ca.jo(y[c(seq_along(y)[-i], i)], ecdet = "none", K = 2, spec = "transitory")
  data.frame(
    series = names(y)[i],
    adf = ur.df(y[[i]], type = "trend", lags = 1)@teststat[1],
    kpss = ur.kpss(y[[i]], type = "tau", use.lag = 3)@teststat,
    df_gls = ur.ers(y[[i]], type = "DF-GLS", model = "trend", lag.max = 1)@teststat,
    zivot_andrews = ur.za(y[[i]], model = "both", lag = 1)@teststat,
    exclusion = blrtest(model, diag(4)[, -4], r = 2)@teststat,
    weak_exogeneity = alrtest(model, diag(4)[, -4], r = 2)@teststat,
    stationarity = bh5lrtest(model, diag(4)[, 4, drop = FALSE], r = 2)@teststat
  )
})
write.csv(do.call(rbind, rows), "tests/frozen/urca.csv", row.names = FALSE, quote = FALSE)
