// Draws the profiler from `profile`, which holds each response at every combination of the inputs' stops.
(function () {
  "use strict";
  const WIDTH = 280, HEIGHT = 190, LEFT = 62, RIGHT = 22, TOP = 8, BOTTOM = 44, TICK = 6;
  const root = document.getElementById("profiler");
  const stops = profile.inputs.map(input => input.start);
  const number = value => String(Number(value.toPrecision(5)));
  const clipped = (text, most) => text.length > most ? text.slice(0, most - 1) + "…" : text;
  const here = () => profile.inputs.reduce((sum, input, j) => sum + stops[j] * input.stride, 0);
  const allowed = point => profile.allowed[point.at] === "1";

  function add(parent, tag, attributes = {}, text = "") {
    const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
    const element = parent.appendChild(document.createElementNS(space, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return element;
  }

  /** The function that takes the values from `low` to `high` to the pixels from `start` to `end`. */
  function scale(low, high, start, end, warp = value => value) {
    return value => start + (end - start) * ((warp(value) - warp(low)) / (warp(high) - warp(low)) || 0);
  }

  /** About `count` multiples of 1, 2 or 5 times a power of ten. */
  function roundValues(low, high, count) {
    const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find(digit => digit * unit >= 0.75 * rough), first = Math.ceil(low / step);
    return Array.from({length: Math.floor(high / step) - first + 1}, (_, k) => (first + k) * step);
  }

  /** The places in the stored values along one input, with the others as they are set. */
  function along(j) {
    const input = profile.inputs[j], first = here() - stops[j] * input.stride;
    return input.values.map((value, k) => ({value: value, at: first + k * input.stride}));
  }

  /** The unbroken runs of points that are allowed. */
  function stretches(points) {
    const found = [[]];
    for (const point of points) allowed(point) ? found[found.length - 1].push(point) : found.push([]);
    return found.filter(stretch => stretch.length);
  }

  function addControl(parent, input, j) {
    const label = add(parent, "label"), heading = add(label, "span");
    add(heading, "b", {}, input.name);
    const shown = add(heading, "output");
    const control = input.categorical ? add(label, "select")
      : add(label, "input", {type: "range", min: 0, max: input.values.length - 1, step: 1});
    if (input.categorical) input.labels.forEach((text, k) => add(control, "option", {value: k}, text));
    const show = () => shown.textContent = input.categorical ? "" : " = " + input.labels[stops[j]];
    control.value = input.start;
    control.oninput = control.onchange = () => {
      stops[j] = Number(control.value);
      show();
      draw();
    };
    show();
  }

  /** Each as [value, label]. */
  function horizontalTicks(input) {
    const count = input.values.length;
    if (input.categorical)
      return input.values.map(k => [k, clipped(input.labels[k], count > 5 ? 5 : Math.floor(30 / count))]);
    const round = roundValues(input.values[0], input.values[count - 1], 4);
    const isRound = !input.log && round.length >= 3 && (!input.whole || round.every(Number.isInteger));
    const spaced = [0, count >> 1, count - 1].map(k => input.values[k]);
    const values = input.whole && count <= 7 ? input.values : isRound ? round : spaced;
    const crowded = values.map(number).join(" ").length >= 30;
    return (crowded ? spaced : values).map(value =>
      [value, crowded || !isRound && !input.whole ? String(Number(value.toPrecision(3))) : number(value)]);
  }

  function drawAxes(svg, input, x, y, yTicks) {
    const axes = add(svg, "g", {class: "axis"}), floor = HEIGHT - BOTTOM;
    const upright = input.categorical && input.values.length > 5;
    let lines = `M${LEFT},${TOP}V${floor}H${WIDTH - RIGHT}`;
    for (const [value, label] of horizontalTicks(input)) {
      lines += `M${x(value)},${floor}v${TICK}`;
      add(axes, "text", upright
        ? {transform: `translate(${x(value)},${floor + TICK + 1}) rotate(-90)`, dy: "0.3em",
           style: `text-anchor: end; font-size: ${Math.min(8, 190 / input.values.length)}px`}
        : {x: x(value), y: floor + 3 * TICK}, label);
    }
    for (const value of yTicks) {
      lines += `M${LEFT},${y(value)}h${-TICK}`;
      add(axes, "text", {x: LEFT - 1.5 * TICK, y: y(value), dy: "0.3em", style: "text-anchor: end"}, number(value));
    }
    add(axes, "path", {d: lines});
  }

  function drawPanel(svg, response, j, low, high) {
    const input = profile.inputs[j], points = along(j), last = input.values[input.values.length - 1];
    const pad = input.categorical ? 0.4 : 0;
    const x = scale(input.values[0] - pad, last + pad, LEFT + 8, WIDTH - RIGHT, input.log ? Math.log : undefined);
    const y = scale(low, high, HEIGHT - BOTTOM, TOP);
    const place = part => point => `${x(point.value)},${y(response[part][point.at])}`;
    const dot = (point, kind, r) =>
      add(svg, "circle", {class: kind, cx: x(point.value), cy: y(response.mean[point.at]), r: r});
    const paths = (kind, runs, outline) =>
      add(svg, "path", {class: kind, d: runs.map(run => "M" + outline(run).join("L")).join("")});
    svg.replaceChildren();
    drawAxes(svg, input, x, y, roundValues(low, high, 5));
    add(svg, "text", {x: (LEFT + WIDTH) / 2, y: HEIGHT - 4}, clipped(input.name, 30));
    add(svg, "text", {transform: `translate(11,${(HEIGHT - BOTTOM) / 2}) rotate(-90)`}, clipped(response.name, 20));
    const runs = input.categorical ? points.filter(allowed).map(point => [point]) : stretches(points);
    if (response.lower.length)
      paths(input.categorical ? "whisker" : "band", runs,
            run => [...run.map(place("upper")), ...run.map(place("lower")).reverse()]);
    if (input.categorical)
      runs.forEach(([point]) => dot(point, "level", 3));
    else
      paths("curve", runs, run => run.map(place("mean")));
    if (allowed(points[stops[j]])) dot(points[stops[j]], "now", 4.5);
  }

  /** The prediction and its interval, down to the second digit of the interval's width. */
  function reading(response, at) {
    const width = response.upper[at] - response.lower[at];
    if (!(width > 0)) return number(response.mean[at]);
    const last = Math.floor(Math.log10(width)) - 1;
    const [mean, lower, upper] = ["mean", "lower", "upper"].map(part => {
      const value = Math.round(response[part][at] / 10 ** last) * 10 ** last;
      return last < 0 && last >= -7 ? value.toFixed(-last) : String(Number(value.toPrecision(8)));
    });
    return `${mean} (${lower} to ${upper})`;
  }

  function draw() {
    const at = here(), visible = profile.inputs.flatMap((input, j) => along(j)).filter(allowed);
    profile.responses.forEach((response, r) => {
      rows[r].value.textContent = allowed({at: at}) ? reading(response, at)
        : "these settings are not allowed, or their runs fail";
      // One scale for a response's panels, so that their slopes compare.
      const values = ["mean", "lower", "upper"].flatMap(part => visible.map(point => response[part][point.at]))
        .filter(Number.isFinite);
      const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
      const pad = Math.max(0.04 * (high - low), 1e-3 * Math.abs(high)) || 1;
      rows[r].panels.forEach((svg, j) => drawPanel(svg, response, j, low - pad, high + pad));
    });
  }

  const controls = add(root, "div", {class: "controls"});
  profile.inputs.forEach((input, j) => addControl(controls, input, j));
  const rows = profile.responses.map(response => {
    const heading = add(root, "p", {class: "reading"});
    add(heading, "b", {}, response.name + ": ");
    const value = add(heading, "output"), panels = add(root, "div", {class: "panels"});
    return {value: value, panels: profile.inputs.map(() => add(panels, "svg", {viewBox: `0 0 ${WIDTH} ${HEIGHT}`}))};
  });
  root.parentNode.hidden = false;
  draw();
})();
