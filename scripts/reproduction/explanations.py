"""What is known of why a measured value is far from the published one."""
from record import Cell, Record

FAR = 15
NOTES = {
    "short runs": """\
The value is better than in the `gaussian` row, which is near the paper. Whitt's formula is for long runs,
  and at a high nominal RSD the runs are shorter than the queue's memory. The data is then less noisy than its name
  says, as the achieved RSD shows.""",
    "derivatives": """\
`mls-deriv` is better. The paper's own constants account for about 5 points, and other service rates for none.
  Holding the window at its least size gives a value worse than the published one, so smaller windows than ours
  would explain the rest. That fits the papers' own tables, in which true derivatives do worse than estimated ones
  at n = 500.""",
    "kink": """\
The value is worse on our Jackson network, whose bottleneck changes at the centre and leaves a kink. The papers give
  no rates or routes. The kink is the cause: with one bottleneck, `mls` and `cart` agree with the published values
  or beat them, in every dimension that was tried.""",
    "network": """\
`wls` is better on our Jackson network. The surface is not the cause, since other service rates bring it no closer.
  The noise is: `wls` is biased by skewed sample means, and our runs' means are far less noisy than their nominal RSD.
  With 8 replications in place of 64 they are noisier and more skewed, and the values agree with the paper's.""",
    "radius": """\
`vanilla-mls` is better. The paper blames its loose error bounds, but they are not the cause here. With the true
  bound on the curvature over the whole box, or with none, the value stays more than 20 points better. What else
  differs cannot be tested, because the paper does not describe its weight function or its line search.""",
    "steps": """\
`cart` is worse. At low noise its error is that of steps on a smooth surface, and on the same data it agrees with
  rpart. The cause is the service rates, which the papers do not give. Ours are spread over all of [1, 5], so the
  wait depends on every input. With closer rates it depends mostly on `rho`, and `cart` agrees with the paper.""",
    "pruning": """\
`cart` is better, because its tree is pruned by cross-validation. A tree that is grown in full, as the paper says
  that its were, is about as noisy as the data, and so agrees with the paper. With rpart's default price of a leaf,
  the tree is too small, which also loses most of the gain.""",
    "variances": """\
`rodeo` is better. The paper suspects its assumption of one variance everywhere, but that costs only a few points.
  The first bandwidth, which the paper does not give, can explain the gap. The method only ever shrinks it, and
  from a narrow start the fit is worse than the data, as in the paper.""",
    "likelihood": """\
`kriging` is better. Neither its smoothing of the variances nor its several starts is the cause. One length scale
  for all the inputs costs 20 points, which brings it within 15 of the paper. Whether its runs did that cannot be
  tested, because it does not give its settings for the R package mlegp.""",
}
BETTER = {"mls-deriv": "derivatives", "vanilla-mls": "radius", "cart": "pruning", "rodeo": "variances",
          "kriging": "likelihood"}


def distance(measured: str, paper: str) -> float:
    """Negative if better than the paper, and 0 where it has no value."""
    if paper == ">0":
        return min(float(measured), 0)
    return float(measured) - float(paper) if paper[-1:].isdigit() else 0


def explain(noise: str, cell: Cell, metamodel: str, record: Record, paper: str) -> str | None:
    """The key of the note. A far value that no note covers is an error."""
    gap, gaussian_gap = (distance(record[kind, cell][metamodel]["relative_difference"], paper)
                         for kind in (noise, "gaussian"))
    if abs(gap) <= FAR:
        return None
    if gap < 0:
        if abs(gaussian_gap) <= FAR and float(record[noise, cell][metamodel]["rsd_achieved"]) < 0.95 * cell.rsd:
            return "short runs"
        if cell.simulator == "jackson" and metamodel == "wls":
            return "network"
        if metamodel in BETTER:
            return BETTER[metamodel]
    elif cell.simulator == "jackson":
        return "kink"
    elif metamodel == "cart":
        return "steps"
    raise LookupError(f"no note explains {metamodel} in {noise} {cell}: {gap:+.0f} points")
