// Scales, ticks and numbers.

const PREFIXES = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

function shareOf(axis, value) {
  const [low, high] = axis.range;
  const share = axis.log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  return Math.max(-1e5, Math.min(1e5, share));
}

function valueAt(axis, share) {
  const [low, high] = axis.range;
  return axis.log ? low * (high / low) ** share : low + share * (high - low);
}

// The power of 1000 and the unit in which to write numbers of this size.
function prefixFor(axis, size) {
  const thousands = size ? Math.floor(Math.log10(Math.abs(size)) / 3 + 1e-9) : 0;
  if (axis.prefixed && PREFIXES[thousands + 6] !== undefined) {
    return [1000 ** thousands, PREFIXES[thousands + 6] + axis.unit];
  }
  const isPlain = thousands === 0 || (Math.abs(size) >= 0.01 && Math.abs(size) < 1e5);
  return isPlain ? [1, axis.unit] : [1000 ** thousands, `×1e${3 * thousands} ${axis.unit}`.trim()];
}

function describe(axis, value, digits = 5) {
  if (value === null || Number.isNaN(value)) return "no value";
  if (axis.categories.length) return axis.categories[Math.round(value)] ?? "";
  const [factor, unit] = prefixFor(axis, value);
  return `${Number((value / factor).toPrecision(digits))} ${unit}`.replace(" ×1e", "e").trim();
}

function roundStep(step) {
  const power = 10 ** Math.floor(Math.log10(step));
  return power * (step < 1.5 * power ? 1 : step < 3.3 * power ? 2 : step < 7 * power ? 5 : 10);
}

// About `count` ticks as [value, text], and the caption that goes with them.
function ticksOf(axis, count) {
  const [low, high] = [Math.min(...axis.range), Math.max(...axis.range)];
  const multiples = (from, to, step) => {
    const first = Math.ceil(from / step - 1e-9);
    const length = Math.min(50, Math.floor(to / step + 1e-9) - first + 1);
    return Array.from({ length }, (_, index) => (first + index) * step + 0);
  };
  const described = (values) => ({ caption: axis.label, ticks: values.map((value) => [value, describe(axis, value)]) });
  if (axis.categories.length) return described(multiples(low, high, Math.max(1, roundStep((high - low) / count))));
  if (axis.log && high / low > 100) {
    const [from, to] = [Math.log10(low), Math.log10(high)];
    return described(multiples(from, to, Math.ceil((to - from) / count / 1.3)).map((power) => 10 ** power));
  }
  if (axis.log && high / low > 6) {
    const powers = multiples(Math.log10(low) - 1, Math.log10(high), 1);
    return described(powers.flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power)).filter((v) => v >= low && v <= high));
  }
  const step = roundStep((high - low) / count);
  const [factor, unit] = prefixFor(axis, Math.max(Math.abs(low), Math.abs(high)));
  const decimals = Math.max(0, Math.min(15, Math.ceil(-Math.log10(step / factor) - 1e-9)));
  const ticks = multiples(low, high, step).map((value) => [value, (value / factor).toFixed(decimals)]);
  return { caption: unit ? `${axis.label} (${unit})` : axis.label, ticks };
}

