# A month of a shop's stock: Rscript stock.R LEVEL SEED. It prints the profit.
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
set.seed(arguments[2])
demand <- rpois(30, 20)
cat(sum(3 * pmin(demand, arguments[1]) - arguments[1]), "\n")
