# Times fBasics' maximum-likelihood stable fit of the numbers on standard input.
suppressMessages(library(fBasics))
values <- scan(file("stdin"), quiet = TRUE)
seconds <- system.time(capture.output(fit <- stableFit(values, type = "mle", doplot = FALSE)))[["elapsed"]]
cat(seconds, fit@fit$estimate[["alpha"]], "\n")
