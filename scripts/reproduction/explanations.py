"""What is known of why a measured value is far from the published one."""
from record import Cell, Record

FAR = 15
NOTES = {
    "short runs": """\
Better than the `gaussian` row, which is near the paper. Whitt's formula is for long runs, and at a high
  nominal RSD the runs are shorter than the queue's memory. The data is then less noisy than its name says.""",
    "selection": """\
`mls` is better. It tests a stepwise term before adding it, and keeps more points in the window. The column
  `mls-paper` of Tables I and II shows what is left of the gap without those guards.""",
    "derivatives": """\
`mls-deriv` is better. At d = 5 the [guards on stepwise terms](methods/mls.md#departures-from-the-papers)
  account for up to 7 points. We found no cause for the rest: the papers' service rates, on which the
  curvature depends, are not given. In their own tables, true derivatives do worse than estimated ones at n =
  500.""",
    "kink": """\
Worse on our Jackson network, whose bottleneck changes at the centre and leaves a kink; the papers give no
  rates or routes. With one bottleneck (`--set 'simulator.service_rates=[2.5,3,4.5]'`), `mls` and `cart` both
  beat the published values at d = 5. For the other models and dimensions that cause is untested.""",
    "network": """\
`wls` is better on our Jackson network. The papers give no rates or routes, so the surface is not theirs.
  We have not tested whether that is the cause.""",
    "radius": """\
`vanilla-mls` is better. The paper blames its loose error bounds for badly chosen radii. Here the bounds are
  estimated from the data, and every radius of a ladder is tried. We have not tested whether that is the cause.""",
    "steps": """\
`cart` is worse. At low noise its error is that of steps on a smooth surface, and neither smaller leaves nor
  rpart's default `cp` lowers it; on the same data it agrees with rpart. We could not reach the published
  value.""",
    "pruning": """\
`cart` is better. The paper's trees stopped at rpart's greatest depth. Here the tree is pruned by
  cross-validation. We have not tested whether that is the cause.""",
    "variances": """\
`rodeo` is better. The paper's version assumes one variance everywhere, which it notes is untrue here. Ours
  uses each point's smoothed variance. We have not tested whether that is the cause.""",
    "likelihood": """\
`kriging` is better. It smooths the sample variances, and maximises the restricted likelihood from several
  starts. The paper used the R package mlegp with settings that it does not give, so this cause is untested.""",
}
BETTER = {"mls": "selection", "mls-deriv": "derivatives", "vanilla-mls": "radius", "cart": "pruning",
          "rodeo": "variances", "kriging": "likelihood"}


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
