#!/bin/sh
# Stands for any program that reads an input file and takes arguments: plant.sh SEED, with plant.in beside it.
awk -v seed="$1" '
  { setting[$1] = $2 }
  END {
    srand(seed)
    wear = setting["tool"] == "carbide" ? 0.02 : 0.05
    for (part = 0; part < 500; part++) good += rand() > wear * setting["speed"] ^ 2.5
    print "output", setting["speed"] * good / 500
    print "scrap", 1 - good / 500
  }' plant.in
