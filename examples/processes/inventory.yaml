# An (s, S) inventory, in days. When the stock position falls under s, an order brings it up to S, and comes two days
# later. A unit costs 1 a day to keep and 9 a day to owe, and an order costs 50. Which policy costs least?
simulator:
  type: network
  inputs:
    reorder_below: {type: integer, range: [5, 35]}
    order_up_to: {type: integer, range: [36, 90]}
  stocks:
    goods: {initial: order_up_to, reorder: {below: reorder_below, up_to: order_up_to, lead: 2}}
  classes:
    sales: {arrivals: {rate: 10}, route: [{take: goods}]}
  responses: [stock_level, backlog, orders, fill_rate]
derived: {cost: stock_level + 9 * backlog + 50 * orders}
goal: {minimize: cost, runs: 300}
