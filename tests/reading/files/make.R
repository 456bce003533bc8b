# Writes the R files in this folder, which the tests read: Rscript make.R
study <- data.frame(
  id = c("007", "7", NA),
  site = factor(c("Łódź", "Yap", "Łódź"), levels = c("Yap", "unused", "Łódź")),
  dose = factor(c(10, 2, NA)),
  onset = as.Date(c("1969-12-31", NA, "2024-03-04")),
  sampled = as.POSIXct(c("2024-03-04 00:30", "2024-03-05 23:30", NA), tz = "Pacific/Auckland"),
  local = as.POSIXct(c(3600, 7200, 0), origin = "1970-01-01", tz = ""),
  result = c(TRUE, NA, FALSE),
  count = c(156L, NA, 0L),
  titre = c(0.1 + 0.2, 1.234, NA),
  member = 1:3
)
study$nested <- list(1, 2:3, "a")
saveRDS(study, "study.rds")
other <- data.frame(x = 1:2)
helper <- function(x) x + 1
save(study, other, helper, file = "workspace.RData", compress = "xz")
save(other, helper, file = "single.rda", compress = "bzip2", version = 2)
saveRDS(matrix(1:4, 2), "matrix.rds")
