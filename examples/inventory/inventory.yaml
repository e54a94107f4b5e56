# Build the plug-in first, against the installed library: cmake -B build && cmake --build build
plugins: [build/libinventory.so]
simulator: {type: inventory, mean_demand: 20}
design: {type: sobol, points: 60}
replications: 8
run_length: {rule: pilot, rsd: 0.01, length: 500}
prediction: {points: 40}
macro_replications: 3
metamodels: [kriging, polynomial]
