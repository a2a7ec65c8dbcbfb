// Paints one chart on its canvas.

const figure = JSON.parse(document.getElementById("figure").textContent);
const INK = "#22262b";

function rampColour(share) {
  const position = Math.max(0, Math.min(1, share)) * (figure.ramp.length - 1);
  const below = Math.min(Math.floor(position), figure.ramp.length - 2);
  return figure.ramp[below].map((from, part) => from + (figure.ramp[below + 1][part] - from) * (position - below));
}

const pixelX = (chart, value) => chart.frame.left + shareOf(chart.x, value) * chart.frame.width;
const pixelY = (chart, value) => chart.frame.top + (1 - shareOf(chart.y, value)) * chart.frame.height;
const shownSeries = (chart) => chart.series.filter((series) => series.entries.every((entry) => !chart.legend[entry].hidden));

function draw(chart) {
  const { canvas } = chart;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const frame = { left: 76, top: 6, width: width - 76 - (chart.hasBarRoom ? 104 : 20), height: height - (chart.labelsX ? 50 : 12) };
  chart.frame = frame;
  const pad = canvas.getContext("2d");
  pad.scale(devicePixelRatio, devicePixelRatio);
  pad.font = "12px system-ui, sans-serif";
  pad.textBaseline = "middle";
  drawAxes(pad, chart);
  if (chart.bar) drawBar(pad, chart);
  pad.save();
  pad.beginPath();
  pad.rect(frame.left, frame.top, frame.width, frame.height);
  pad.clip();
  if (chart.cells.length) drawCells(pad, chart);
  for (const series of shownSeries(chart)) drawSeries(pad, chart, series);
  pad.globalAlpha = 1;
  for (const [text, x, y] of chart.notes) write(pad, text, pixelX(chart, x), pixelY(chart, y), "center");
  pad.restore();
  pad.strokeStyle = INK;
  pad.strokeRect(frame.left, frame.top, frame.width, frame.height);
}

function write(pad, text, x, y, align, readsUpwards = false) {
  pad.save();
  pad.translate(x, y);
  if (readsUpwards) pad.rotate(-Math.PI / 2);
  Object.assign(pad, { textAlign: align, fillStyle: INK });
  pad.fillText(text, 0, 0);
  pad.restore();
}

function drawAxes(pad, chart) {
  const { left, top, width, height } = chart.frame;
  // A deep zoom has long labels, which need more room.
  const longest = Math.max(0, ...ticksOf(chart.x, width / 80).ticks.map(([, text]) => pad.measureText(text).width));
  const across = ticksOf(chart.x, Math.max(2, width / Math.max(80, 1.6 * longest)));
  const upwards = ticksOf(chart.y, Math.max(2.5, height / (chart.y.categories.length ? 20 : 40)));
  pad.fillStyle = "#e6e8eb";
  for (const [value, text] of across.ticks) {
    pad.fillRect(pixelX(chart, value) - 0.5, top, 1, height + 4);
    if (chart.labelsX) write(pad, text, pixelX(chart, value), top + height + 13, "center");
  }
  for (const [value, text] of upwards.ticks) {
    pad.fillRect(left - 4, pixelY(chart, value) - 0.5, width + 4, 1);
    write(pad, text, left - 7, pixelY(chart, value), "right");
  }
  if (chart.labelsX) write(pad, across.caption, left + width / 2, top + height + 32, "center");
  write(pad, upwards.caption, 10, top + height / 2, "center", true);
}

function drawBar(pad, { bar, frame }) {
  const left = frame.left + frame.width + 10;
  const gradient = pad.createLinearGradient(0, frame.top + frame.height, 0, frame.top);
  figure.ramp.forEach((colour, index) => gradient.addColorStop(index / (figure.ramp.length - 1), `rgb(${colour})`));
  pad.fillStyle = gradient;
  pad.fillRect(left, frame.top, 12, frame.height);
  const { caption, ticks } = ticksOf(bar, Math.max(2.5, frame.height / 45));
  for (const [value, text] of ticks) write(pad, text, left + 16, frame.top + (1 - shareOf(bar, value)) * frame.height, "left");
  write(pad, caption, left + 78, frame.top + frame.height / 2, "center", true);
}

// One pixel for each cell, stretched over the frame.
function drawCells(pad, chart) {
  const [columns, rows] = [chart.x.categories.length, chart.y.categories.length];
  if (!chart.image) {
    const pixels = new ImageData(columns, rows);
    chart.cells.forEach((value, cell) => {
      if (value !== null) pixels.data.set([...rampColour(shareOf(chart.bar, value)), 255], 4 * cell);
    });
    chart.image = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    chart.image.getContext("2d").putImageData(pixels, 0, 0);
  }
  const [x, y] = [pixelX(chart, -0.5), pixelY(chart, -0.5)];
  pad.save();
  pad.transform(pixelX(chart, 0.5) - x, 0, 0, pixelY(chart, 0.5) - y, x, y);
  pad.imageSmoothingEnabled = false;
  pad.drawImage(chart.image, 0, 0);
  pad.restore();
}

// Points within one column of pixels become one upright stroke, which keeps spikes and is quick to paint.
function tracePath(chart, series) {
  const path = new Path2D();
  let strip = null;
  const finishStrip = () => {
    if (strip?.count > 2) for (const y of [strip.low, strip.high]) path.lineTo(strip.x, y);
    if (strip?.count > 1) path.lineTo(strip.x, strip.y);
  };
  for (let row = 0; row < series.x.length; row++) {
    if (series.x[row] === null || series.y[row] === null) {
      finishStrip();
      strip = null;
      continue;
    }
    const [x, y] = [pixelX(chart, series.x[row]), pixelY(chart, series.y[row])];
    if (strip && Math.abs(x - strip.start) < 0.5) {
      Object.assign(strip, { x, y, low: Math.min(strip.low, y), high: Math.max(strip.high, y), count: strip.count + 1 });
    } else {
      finishStrip();
      if (strip) path.lineTo(x, y);
      else path.moveTo(x, y);
      strip = { start: x, x, y, low: y, high: y, count: 1 };
    }
  }
  finishStrip();
  return path;
}

function drawSeries(pad, chart, series) {
  const { colour, opacity, width, dash, mark } = series.pen;
  Object.assign(pad, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineJoin: "round", globalAlpha: opacity });
  pad.setLineDash(dash);
  if (mark !== "Dots") pad.stroke(tracePath(chart, series));
  if (mark === "Area") {
    pad.globalAlpha = 0.35;
    pad.fill(tracePath(chart, series));
  } else if (mark !== "Line") {
    series.x.forEach((x, row) => {
      if (x === null || series.y[row] === null) return;
      pad.beginPath();
      pad.arc(pixelX(chart, x), pixelY(chart, series.y[row]), series.x.length > 100 ? 1.9 : 3, 0, 2 * Math.PI);
      pad.fill();
    });
  }
}

