# Writes one stock in the forms that R saves. The classes have the names and the slots of FLCore's.
setClass("FLArray", representation("array"))
setClass("FLQuant", representation("FLArray", units = "character"))
setClass("FLComp", representation(name = "character", desc = "character", range = "numeric", "VIRTUAL"))
quants <- c(
  outer(c("catch", "discards", "landings", "stock"), c("", ".n", ".wt"), paste0),
  "m", "mat", "harvest", "harvest.spwn", "m.spwn"
)
setClass("FLS", contains = c("FLComp", "VIRTUAL"), slots = setNames(rep("FLQuant", length(quants)), quants))
setClass("FLStock", contains = "FLS")
setClass("FLStockR", contains = "FLStock", slots = c(refpts = "numeric"))
setClass("FLStocks", contains = "list", slots = c(names = "character", desc = "character", lock = "logical"))

quant <- function(values, units, age = 1:5, iter = 1, season = "all") {
  names <- list(age = age, year = 2001:2012, unit = "unique", season = season, area = "unique", iter = seq_len(iter))
  new("FLQuant", array(values, unname(lengths(names)), names), units = units)
}

set.seed(1)
f <- array(outer(c(0.2, 0.6, 1, 1, 1), seq(0.2, 0.53, 0.03)), c(5, 12, 3))
n <- array(1000 * exp(-0.4 * 0:4), dim(f))
for (year in 2:12) {
  alive <- n[, year - 1, ] * exp(-0.2 - f[, year - 1, ])
  n[, year, ] <- rbind(rlnorm(3, log(1000), 0.3), alive[1:3, ], colSums(alive[4:5, ]))
}
caught <- n * f / (f + 0.2) * (1 - exp(-f - 0.2))
grams <- 100 * (1:5)^2
stock <- new("FLStock",
  name = "Rødspætte", range = c(min = 1, max = 5, plusgroup = 5, minyear = 2001, maxyear = 2012, minfbar = 2, maxfbar = 4),
  catch = quant(colSums(caught * grams) / 1000, "t", "all", 3), catch.n = quant(caught, "1000", iter = 3),
  catch.wt = quant(grams, "g"), stock = quant(NA, "NA", "all"), stock.n = quant(n, "10^3", iter = 3),
  stock.wt = quant(grams, "g"), landings = quant(NA_real_, "NA", "all"), landings.n = quant(caught, "1000", iter = 3),
  landings.wt = quant(grams, "g"), discards = quant(0L, "t", "all"), discards.n = quant(0, "1000"),
  discards.wt = quant(0, "g"), m = quant(0.2, "m"), mat = quant(c(0L, 0L, 1L, 1L, 1L), ""),
  harvest = quant(f, "f", iter = 3), harvest.spwn = quant(0, ""), m.spwn = quant(0, "")
)
write.table(colSums(n * grams * c(0, 0, 1, 1, 1)) / 1000, "ssb.txt", row.names = FALSE, col.names = FALSE)

saveRDS(stock, "stock.rds")
saveRDS(stock, "old.RDS", version = 2, compress = "bzip2")
saveRDS(stock, "text.rds", ascii = TRUE, compress = FALSE)
others <- list(lm(dist ~ speed, cars), compiler::cmpfun(function(x) x + 1), new.env(), 1:10, NULL)
save(others, stock, file = "workspace.RData", compress = "xz")
saveRDS(new("FLStocks", list(stock), names = "plaice"), "one.rds")
saveRDS(new("FLStocks", list(stock, stock), names = c("plaice", "sole")), "two.rds")
saveRDS(cars, "none.rds")

changed <- function(file, name, value, object = stock) {
  slot(object, name) <- value
  saveRDS(object, file)
}
changed("more.rds", "range", replace(stock@range, c(3, 6, 7), NA), new("FLStockR", stock, refpts = 0.3))
changed("rate.rds", "harvest", quant(f, "hr", iter = 3))
changed("negative.rds", "harvest", quant(replace(f, 67, -1), "f", iter = 3))
changed("seasons.rds", "m", quant(0.05, "m", season = 1:4))
changed("unassessed.rds", "stock.n", quant(NA_real_, "NA"))
changed("median.rds", "m", `dimnames<-`(stock@m, replace(dimnames(stock@m), "iter", "median")))
changed("quantile.rds", "m", `dimnames<-`(stock@m, replace(dimnames(stock@m), "iter", "50%")))
