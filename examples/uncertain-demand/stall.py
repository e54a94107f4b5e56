"""A day at a market stall, which buys in the morning and throws away what is left at night."""
import json
import random
import sys

COST = 3

for line in sys.stdin:
    request = json.loads(line)
    x, chance = request["inputs"], random.Random(request["seed"])
    buyers = max(chance.gauss(x["demand"], x["demand"] ** 0.5), 0)
    sold = min(x["order"], buyers)
    print(json.dumps({"profit": x["price"] * sold - COST * x["order"], "turned_away": buyers - sold}), flush=True)
