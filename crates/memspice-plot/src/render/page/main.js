// Builds the page and answers the pointer. Names enter the page as text only, never as markup.

const MOST_READOUT_LINES = 24;
const readout = document.getElementById("readout");

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function mark(chart, left, top, width, height) {
  chart.marker.hidden = false;
  Object.assign(chart.marker.style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
}

function clearMarks() {
  readout.hidden = true;
  for (const chart of figure.charts) chart.marker.hidden = true;
}

// The pointer's place as shares of the frame, to the right and upwards.
function placeOf(chart, event) {
  const box = chart.canvas.getBoundingClientRect();
  const { left, top, width, height } = chart.frame;
  return [(event.clientX - box.left - left) / width, 1 - (event.clientY - box.top - top) / height];
}

// Shows the part of each axis between two shares of its present range. A stack shares its horizontal axis.
function zoom(chart, xShares, yShares) {
  const narrowed = (axis, shares) => {
    const range = shares.map((share) => valueAt(axis, share));
    const isUsable = range.every(Number.isFinite) && Math.abs(range[1] - range[0]) > 1e-14 * Math.abs(range[0]);
    return isUsable && !(axis.log && range[0] <= 0) ? range : axis.range;
  };
  const range = narrowed(chart.x, xShares);
  for (const other of chart.stack) other.x.range = range;
  chart.y.range = narrowed(chart.y, yShares);
  chart.stack.forEach(draw);
}

function resetZoom(charts) {
  for (const chart of charts) {
    [chart.x.range, chart.y.range] = chart.home;
    draw(chart);
  }
}

function valueOnLine(series, x) {
  let [below, above] = [0, series.x.length - 1];
  if (!(x >= series.x[below] && x <= series.x[above])) return null;
  while (above - below > 1) {
    const middle = (below + above) >> 1;
    if (series.x[middle] <= x) below = middle;
    else above = middle;
  }
  if (series.y[below] === null || series.y[above] === null) return null;
  const share = (x - series.x[below]) / (series.x[above] - series.x[below]) || 0;
  return series.y[below] + share * (series.y[above] - series.y[below]);
}

function readCell(chart, x, y) {
  const [column, row] = [Math.round(x), Math.round(y)];
  const columns = chart.x.categories.length;
  const value = (column >= 0 && column < columns ? chart.cells[row * columns + column] : null) ?? null;
  return [[chart.x, column], [chart.y, row], [chart.bar, value]].map(([axis, at]) => `${axis.label}: ${describe(axis, at)}`);
}

// Every trace of the stack at one moment.
function readMoment(chart, x) {
  const lines = [`${chart.x.label}: ${describe(chart.x, x, 8)}`];
  for (const other of chart.stack) {
    mark(other, pixelX(other, x), other.frame.top, 0, other.frame.height);
    for (const series of shownSeries(other)) lines.push(`${series.name}: ${describe(other.y, valueOnLine(series, x))}`);
  }
  return lines;
}

function readNearest(chart, x, y) {
  const target = [pixelX(chart, x), pixelY(chart, y)];
  let nearest = { distance: Infinity };
  for (const series of shownSeries(chart)) {
    for (let row = 0; row < series.x.length; row++) {
      if (series.x[row] === null || series.y[row] === null) continue;
      const distance = (pixelX(chart, series.x[row]) - target[0]) ** 2 + (pixelY(chart, series.y[row]) - target[1]) ** 2;
      if (distance < nearest.distance) nearest = { distance, name: series.name, x: series.x[row], y: series.y[row] };
    }
  }
  if (nearest.distance === Infinity) return [];
  mark(chart, pixelX(chart, nearest.x) - 4, pixelY(chart, nearest.y) - 4, 8, 8);
  const coordinate = (axis, value) => (axis.label ? [`${axis.label}: ${describe(axis, value)}`] : []);
  return [nearest.name, ...coordinate(chart.x, nearest.x), ...coordinate(chart.y, nearest.y)];
}

function showReadout(chart, event) {
  clearMarks();
  const place = placeOf(chart, event);
  if (place.some((share) => share < 0 || share > 1)) return;
  const [x, y] = [valueAt(chart.x, place[0]), valueAt(chart.y, place[1])];
  const traces = chart.stack.flatMap(shownSeries);
  const isMoment = traces.length <= MOST_READOUT_LINES && traces.every((series) => series.isWaveform);
  const lines = chart.cells.length ? readCell(chart, x, y) : isMoment ? readMoment(chart, x) : readNearest(chart, x, y);
  Object.assign(readout, { textContent: lines.join("\n"), hidden: !lines.length });
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16)}px`;
  readout.style.left = beside(event.clientX, readout.offsetWidth, innerWidth);
  readout.style.top = beside(event.clientY, readout.offsetHeight, innerHeight);
}

// A drag that is short in one direction leaves that axis alone.
function draggedShares(chart, from, to) {
  return [chart.frame.width, chart.frame.height].map((size, side) =>
    Math.abs(to[side] - from[side]) * size < 12 ? [0, 1] : [from[side], to[side]].sort((a, b) => a - b));
}

function listen(chart, box) {
  let start = null;
  box.onpointerdown = (event) => {
    if (event.button !== 0) return;
    start = placeOf(chart, event);
    if (event.isTrusted) box.setPointerCapture(event.pointerId);
  };
  box.onpointermove = (event) => {
    if (!start) return showReadout(chart, event);
    clearMarks();
    const place = placeOf(chart, event);
    if (event.shiftKey) {
      zoom(chart, ...[0, 1].map((side) => [0, 1].map((end) => end + start[side] - place[side])));
      start = place;
    } else {
      const [xs, ys] = draggedShares(chart, start, place);
      const { left, top, width, height } = chart.frame;
      mark(chart, left + xs[0] * width, top + (1 - ys[1]) * height, (xs[1] - xs[0]) * width, (ys[1] - ys[0]) * height);
    }
  };
  box.onpointerup = (event) => {
    if (start && !event.shiftKey) zoom(chart, ...draggedShares(chart, start, placeOf(chart, event)));
    start = null;
    showReadout(chart, event);
  };
  box.onpointercancel = () => (start = null);
  box.onpointerleave = clearMarks;
  box.ondblclick = () => resetZoom(chart.stack);
  box.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = event.deltaY > 0 ? 1.25 : 0.8;
    const [xs, ys] = placeOf(chart, event).map((at) => [at - at * factor, at + (1 - at) * factor]);
    zoom(chart, xs, chart.stack.length > 1 ? [0, 1] : ys);
  };
}

function build(chart, parent, height) {
  const heading = add(parent, "div", { className: "heading" });
  if (chart.title) add(heading, "strong", { textContent: chart.title });
  for (const entry of chart.legend) {
    const button = add(heading, "button", { ariaPressed: "true" });
    Object.assign(add(button, "i").style, { color: entry.pen.colour, borderTopStyle: entry.pen.dash.length ? "dotted" : "solid" });
    button.append(entry.label);
    button.onclick = () => {
      entry.hidden = !entry.hidden;
      button.ariaPressed = String(!entry.hidden);
      draw(chart);
    };
  }
  const box = add(parent, "div", { className: "chart" });
  box.style.height = `${height}px`;
  chart.canvas = add(box, "canvas", { role: "img", ariaLabel: `${chart.y.label} against ${chart.x.label}` });
  chart.marker = add(box, "div", { className: "marker", hidden: true });
  chart.home = [chart.x.range, chart.y.range];
  for (const series of chart.series) {
    const rises = series.x.every((x, row) => x !== null && (row === 0 || x >= series.x[row - 1]));
    series.isWaveform = rises && series.pen.mark === "Line";
  }
  listen(chart, box);
}

for (const pile of figure.columns) {
  const element = add(document.querySelector("main"), "div", { className: "pile" });
  element.style.flex = `${pile.width} 1 ${0.8 * pile.width}px`;
  const charts = pile.charts.map((index) => figure.charts[index]);
  const height = Math.max(figure.height, Math.min(innerHeight - 220, 1.5 * figure.height));
  for (const chart of charts) {
    chart.stack = pile.isStack ? charts : [chart];
    chart.labelsX = chart === chart.stack.at(-1);
    chart.hasBarRoom = chart.stack.some((other) => other.bar);
    const axisRoom = pile.isStack ? 38 : 0;
    build(chart, element, (height - axisRoom) / pile.slots - 22 + (chart.labelsX ? axisRoom : 0));
  }
}
document.getElementById("reset").onclick = () => resetZoom(figure.charts);
addEventListener("resize", () => figure.charts.forEach(draw));
figure.charts.forEach(draw);
