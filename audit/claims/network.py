"""What a study of a `network` says when the spec leaves its runs open, against queues with exact answers."""
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import simsurf
from scipy import linalg, optimize, special

from cells import GOAL_SEEDS, Cell, Outcome, interval
from families import Floats, chance_for

MOST_SERVERS = 1000
LOADS = {"loads to 0.9": (0.5, 0.9), "loads from 0.9 to 0.98": (0.9, 0.98)}
RUNS = 30
# The runs for a tail are long.
TAIL_SEEDS = 50
TAIL = 0.01
# A schedule's period has this many steps, each cut into so many parts for the integral over it.
STEPS, PARTS = 3, 200
LONGEST_QUEUE = 150


class Claim(NamedTuple):
    text: str
    measure: dict[str, Any]
    truth: float


def audited(station: dict[str, Any], arrivals: dict[str, Any], claims: list[Claim], seed: int) -> list[Outcome]:
    """The mean service is 1. The input is too narrow to matter, so the goal only asks for intervals."""
    network = {"type": "network", "inputs": {"service": [1, 1 + 1e-9]},
               "stations": {"desk": {**station, "service": {"mean": "service"}}},
               "classes": {"all": {"arrivals": arrivals, "route": ["desk"]}},
               "responses": {f"y{k}": claim.measure for k, claim in enumerate(claims)}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = simsurf.study({"simulator": network, "goal": {"minimize": "y0", "runs": RUNS}}, seed=seed, workers=1,
                               fit=False)
    best, said = result.best, [*result.summary, *(str(warning.message) for warning in caught)]
    assert best is not None

    def stated(name: str, claim: Claim) -> Outcome:
        lower, upper = (np.nan if best[name + end] is None else best[name + end] for end in ("_lower", "_upper"))
        return interval(claim.text, lower, upper, claim.truth, max(claim.truth, TAIL),
                        any("bias" in text and f"'{name}'" in text for text in said))
    return [stated(f"y{k}", claim) for k, claim in enumerate(claims)]


def erlang_loss(servers: int, offered: float) -> float:
    lost = 1.0
    for count in range(1, servers + 1):
        lost = offered * lost / (count + offered * lost)
    return lost


def drawn(kind: str, loads: str, seed: int) -> tuple[int, float]:
    """The servers and the offered load. Both the servers and the spare share of them are even on a log scale."""
    chance = chance_for(seed, kind, loads)
    servers = round(MOST_SERVERS ** chance.uniform())
    lightest, heaviest = LOADS[loads]
    return servers, servers * (1 - (1 - lightest) * ((1 - heaviest) / (1 - lightest)) ** chance.uniform())


def waiting_claims(mean: float, waits: float, percentile: float) -> list[Claim]:
    return [Claim("the mean wait", {"measure": "wait"}, mean),
            Claim("the share served at once", {"measure": "service_level", "within": 0}, 1 - waits),
            Claim("the 99th percentile", {"measure": "wait", "quantile": 1 - TAIL}, percentile)]


def delay_system(loads: str, of_the_tail: bool, seed: int) -> list[Outcome]:
    """A quantile lengthens the runs, so the other claims are checked without it."""
    servers, offered = drawn("delay", loads, seed)
    lost, spare = erlang_loss(servers, offered), servers - offered
    waits = lost / (1 - offered / servers * (1 - lost))
    claims = waiting_claims(waits / spare, waits, float(np.log(max(waits / TAIL, 1))) / spare)
    return audited({"servers": servers}, {"rate": offered}, claims[2:] if of_the_tail else claims[:2], seed)


def loss_system(loads: str, seed: int) -> list[Outcome]:
    servers, offered = drawn("loss", loads, seed)
    lost = erlang_loss(servers, offered)
    return audited({"servers": servers, "buffer": 0}, {"rate": offered},
                   [Claim("the mean number present", {"measure": "work_in_progress"}, offered * (1 - lost)),
                    Claim("the share lost", {"measure": "loss"}, lost)], seed)


def seen_on_arrival(servers: int, rates: Floats, step: float) -> Floats:
    """The law of the number that an arrival finds, from the forward equations in their periodic state."""
    size = servers + LONGEST_QUEUE
    parts = []
    for rate in rates:
        moves = np.diag(np.full(size - 1, rate), 1) + np.diag(np.minimum(np.arange(1, size), servers), -1)
        parts.append(linalg.expm((moves - np.diag(moves.sum(axis=1))) * step / PARTS))
    period = np.linalg.multi_dot([np.linalg.matrix_power(part, PARTS) for part in parts])
    law, seen = np.linalg.matrix_power(period, 1024)[0], np.zeros(size)
    for rate, part in zip(rates, parts):
        for _ in range(PARTS):
            seen += rate * (law + (law := law @ part))
    return np.asarray(seen / seen.sum())


def scheduled_system(seed: int) -> list[Outcome]:
    """A period has from 30 to 30,000 arrivals. In a short one, the peak may be more than the servers can take."""
    chance = chance_for(seed, "schedule")
    servers = round(30 ** chance.uniform())
    step = 10 * 1000 ** chance.uniform() / servers
    peak = chance.uniform(0.7, 0.9 if step * servers > 100 else 1.15)
    rates = servers * chance.permutation(peak * np.append(chance.uniform(0.3, 0.7, STEPS - 1), 1))
    ahead = seen_on_arrival(servers, rates, step)[servers:]
    turns = np.arange(1, len(ahead) + 1)

    def beyond(wait: float) -> float:
        return float(ahead @ special.gammaincc(turns, servers * wait)) - TAIL
    percentile = optimize.brentq(beyond, 0, LONGEST_QUEUE) if ahead.sum() > TAIL else 0
    arrivals = {"schedule": [[k * step, float(rate)] for k, rate in enumerate(rates)], "repeat": STEPS * step}
    return audited({"servers": servers}, arrivals,
                   waiting_claims(float(ahead @ turns) / servers, float(ahead.sum()), percentile), seed)


CELLS = [*(Cell("network, M/M/c", loads, GOAL_SEEDS, partial(delay_system, loads, False)) for loads in LOADS),
         *(Cell("network, the tail of M/M/c", loads, TAIL_SEEDS, partial(delay_system, loads, True))
           for loads in LOADS),
         *(Cell("network, Erlang loss", loads, GOAL_SEEDS, partial(loss_system, loads)) for loads in LOADS),
         Cell("network, a repeating schedule", "1 to 30 servers", GOAL_SEEDS, scheduled_system)]
