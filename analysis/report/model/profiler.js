// Draws the profiler from `profile`, which holds each response at every combination of the inputs' stops.
(function () {
  "use strict";
  const WIDTH = 280, HEIGHT = 190, LEFT = 62, RIGHT = 22, TOP = 8, BOTTOM = 44;
  const root = d3.select("#profiler");
  const stops = profile.inputs.map(input => input.start);
  const number = value => String(Number(value.toPrecision(5)));
  const clipped = (text, most) => text.length > most ? text.slice(0, most - 1) + "…" : text;
  const here = () => d3.sum(profile.inputs, (input, j) => stops[j] * input.stride);

  /** The places in the stored values along one input, with the others as they are set. */
  function along(j) {
    const input = profile.inputs[j], first = here() - stops[j] * input.stride;
    return input.values.map((value, k) => ({value: value, k: k, at: first + k * input.stride}));
  }

  function addControl(parent, input, j) {
    const label = parent.append("label");
    const heading = label.append("span");
    heading.append("b").text(input.name);
    const shown = heading.append("output");
    const control = input.categorical ? label.append("select")
      : label.append("input").attr({type: "range", min: 0, max: input.values.length - 1, step: 1});
    if (input.categorical)
      input.labels.forEach((text, k) => control.append("option").attr("value", k).text(text));
    const show = () => shown.text(input.categorical ? "" : " = " + input.labels[stops[j]]);
    const move = function () {
      stops[j] = Number(this.value);
      show();
      draw();
    };
    control.property("value", input.start).on("input", move).on("change", move);
    show();
  }

  function horizontalAxis(input) {
    const range = [LEFT + 8, WIDTH - RIGHT], ends = d3.extent(input.values), count = input.values.length;
    const scale = (input.log ? d3.scale.log() : d3.scale.linear()).range(range)
      .domain(input.categorical ? [-0.4, count - 0.6] : ends);
    const axis = d3.svg.axis().scale(scale).orient("bottom").outerTickSize(0);
    if (input.categorical)
      return axis.tickValues(input.values).tickFormat(k => clipped(input.labels[k], count > 5 ? 5 : Math.floor(30 / count)));
    const round = d3.scale.linear().domain(ends).ticks(4);
    const isRound = !input.log && round.length >= 3 && (!input.whole || round.every(Number.isInteger));
    const spaced = [0, count >> 1, count - 1].map(k => input.values[k]);
    const values = input.whole && count <= 7 ? input.values : isRound ? round : spaced;
    const crowded = d3.sum(values, value => number(value).length + 1) > 30;
    return axis.tickValues(crowded ? spaced : values).tickFormat(value => crowded || !isRound && !input.whole
      ? String(Number(value.toPrecision(3))) : number(value));
  }

  function drawPanel(svg, response, j, y) {
    const input = profile.inputs[j], axis = horizontalAxis(input), x = point => axis.scale()(point.value);
    const points = along(j), allowed = point => profile.allowed[point.at] === "1";
    const height = part => point => y(response[part][point.at]);
    const upright = input.categorical && input.values.length > 5;
    svg.selectAll("*").remove();
    const ticks = svg.append("g").attr({class: "axis", transform: `translate(0,${HEIGHT - BOTTOM})`}).call(axis);
    if (upright)
      ticks.selectAll("text").attr({transform: "rotate(-90)", x: -7, y: 0, dy: "0.3em"})
        .style({"text-anchor": "end", "font-size": Math.min(8, 190 / points.length) + "px"});
    svg.append("g").attr({class: "axis", transform: `translate(${LEFT},0)`})
      .call(d3.svg.axis().scale(y).orient("left").ticks(5).outerTickSize(0).tickFormat(number));
    svg.append("text").attr({x: (LEFT + WIDTH) / 2, y: HEIGHT - 4}).text(clipped(input.name, 30));
    svg.append("text").attr("transform", `translate(11,${(HEIGHT - BOTTOM) / 2}) rotate(-90)`)
      .text(clipped(response.name, 20));
    if (input.categorical) {
      for (const point of points.filter(allowed)) {
        if (response.lower.length)
          svg.append("path").attr({class: "whisker", d: `M${x(point)},${height("lower")(point)}V${height("upper")(point)}`});
        svg.append("circle").attr({class: "level", cx: x(point), cy: height("mean")(point), r: 3});
      }
    } else {
      if (response.lower.length)
        svg.append("path").attr({class: "band", d: d3.svg.area().defined(allowed).x(x).y0(height("lower")).y1(height("upper"))(points)});
      svg.append("path").attr({class: "curve", d: d3.svg.line().defined(allowed).x(x).y(height("mean"))(points)});
    }
    const now = points[stops[j]];
    if (allowed(now)) svg.append("circle").attr({class: "now", cx: x(now), cy: height("mean")(now), r: 4.5});
  }

  function draw() {
    const at = here(), isAllowed = profile.allowed[at] === "1";
    const visible = d3.merge(profile.inputs.map((input, j) => along(j))).filter(point => profile.allowed[point.at] === "1");
    profile.responses.forEach((response, r) => {
      const interval = response.lower.length ? ` (${number(response.lower[at])} to ${number(response.upper[at])})` : "";
      rows[r].value.text(isAllowed ? number(response.mean[at]) + interval : "these settings are not allowed, or their runs fail");
      // One scale for a response's panels, so that their slopes compare.
      const values = d3.merge(["mean", "lower", "upper"].map(part => visible.map(point => response[part][point.at])));
      const [low, high] = visible.length ? d3.extent(values) : [0, 1];
      const pad = Math.max(0.04 * (high - low), 1e-3 * Math.abs(high)) || 1;
      const y = d3.scale.linear().domain([low - pad, high + pad]).range([HEIGHT - BOTTOM, TOP]);
      rows[r].panels.forEach((svg, j) => drawPanel(svg, response, j, y));
    });
  }

  const controls = root.append("div").attr("class", "controls");
  profile.inputs.forEach((input, j) => addControl(controls, input, j));
  const rows = profile.responses.map(response => {
    const heading = root.append("p").attr("class", "reading");
    heading.append("b").text(response.name + ": ");
    const value = heading.append("output"), panels = root.append("div").attr("class", "panels");
    return {value: value, panels: profile.inputs.map(() => panels.append("svg").attr("viewBox", `0 0 ${WIDTH} ${HEIGHT}`))};
  });
  root.node().parentNode.hidden = false;
  draw();
})();
