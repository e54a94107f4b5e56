find_package(benchmark REQUIRED)

add_executable(simsurf_benchmarks simulators.cpp)
target_link_libraries(simsurf_benchmarks PRIVATE simsurf Boost::headers hwy::hwy benchmark::benchmark)
simsurf_warnings(simsurf_benchmarks)

add_executable(simsurf_timer timer.cpp)
target_link_libraries(simsurf_timer PRIVATE simsurf)
simsurf_warnings(simsurf_timer)

add_executable(simsurf_many_workers many_workers.cpp)
target_link_libraries(simsurf_many_workers PRIVATE simsurf)
simsurf_warnings(simsurf_many_workers)
