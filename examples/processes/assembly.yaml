# Bicycles are assembled to order, in hours. An order waits until a frame and two wheels are all in stock, and at
# once starts the making of their replacements. How do the two stocks affect the wait for parts?
simulator:
  type: network
  inputs:
    frames: {type: integer, range: [1, 8]}
    pairs: {type: integer, range: [1, 8]}
  stocks: {frame: frames, wheel: 2 * pairs}
  stations:
    welding: {servers: 2, service: {distribution: lognormal, mean: 1.5, sd: 0.5}}
    lacing: {service: {mean: 0.7}}
    bench: {service: {distribution: uniform, min: 0.4, max: 0.8}}
  classes:
    orders:
      arrivals: {rate: 1}
      route:
        - parallel:
            - [welding, {put: frame}]
            - [lacing, {put: {wheel: 2}}]
            - [{take: {frame: 1, wheel: 2}, name: parts}, bench]
  responses:
    parts_wait: {measure: wait, step: parts}
    from_stock: {measure: fill_rate, stock: frame}
    bench_wait: {measure: wait, station: bench}
design: {type: sobol, points: 24}
replications: 4
