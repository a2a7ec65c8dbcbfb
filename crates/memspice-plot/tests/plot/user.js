// Uses the page as a person would, and writes down what it shows.
{
  const report = document.body.appendChild(Object.assign(document.createElement("pre"), { id: "report" }));
  const tell = (what, value) => report.append(`${what}: ${value}\n`);
  let errors = 0;
  addEventListener("error", () => errors++);

  const point = (chart, type, x, y, more = {}) => {
    const box = chart.canvas.getBoundingClientRect();
    const { left, top, width, height } = chart.frame;
    const event = new (type === "wheel" ? WheelEvent : PointerEvent)(type, { bubbles: true, ...more });
    Object.defineProperty(event, "clientX", { value: box.left + left + x * width });
    Object.defineProperty(event, "clientY", { value: box.top + top + (1 - y) * height });
    chart.canvas.dispatchEvent(event);
  };
  const hover = (chart, x, y) => {
    point(chart, "pointermove", x, y);
    return document.getElementById("readout").textContent.split("\n");
  };
  const drag = (chart, from, to, more) => {
    point(chart, "pointerdown", from, 0.5, more);
    point(chart, "pointermove", to, 0.5, more);
    point(chart, "pointerup", to, 0.5, more);
  };
  const isPainted = ({ canvas }) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && data[at + 2] - red > 100).length > 200;
  };

  const [voltage, current, , loop, map] = figure.charts;
  const middle = () => hover(current, 0.5, 0.5)[0];
  tell("charts", document.querySelectorAll("canvas").length);
  tell("markup elements", document.querySelectorAll("b").length);
  tell("title", document.querySelector("h1").textContent);
  tell("measures", [...document.querySelectorAll("#measures :is(th, td)")].map((cell) => cell.textContent).join(" "));
  tell("curve is painted", isPainted(voltage));
  tell("readout", hover(voltage, 0.25, 0.5).join(" | "));

  const toggle = document.querySelector(".heading button");
  toggle.click();
  tell("hidden curve is painted", isPainted(voltage));
  toggle.click();
  tell("shown again", isPainted(voltage));

  drag(voltage, 0.25, 0.5);
  tell("middle after zoom", middle());
  drag(voltage, 0.25, 0.75, { shiftKey: true });
  tell("middle after pan", middle());
  point(voltage, "dblclick", 0.5, 0.5);
  tell("middle after double click", middle());
  point(voltage, "wheel", 0, 0.5, { ctrlKey: true, deltaY: -100 });
  tell("middle after wheel", middle());
  document.getElementById("reset").click();
  tell("middle after reset", middle());

  tell("loop", hover(loop, 0.995, 0.995).join(" | "));
  tell("map", hover(map, 0.75, 0.25).join(" | "));
  tell("errors", errors);
}
