"use strict";
// The parts of a run's page that a reader can steer. Names are only ever set as text.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function fill(select, labels, chosen = 0) {
  select.replaceChildren(...labels.map((label) => new Option(label)));
  select.selectedIndex = chosen;
  return select;
}

const dayPicker = document.getElementById("day");

// Shows the chosen day now, and again whenever the reader chooses another.
function followDay(show) {
  dayPicker.addEventListener("change", () => show(dayPicker.value));
  return show(dayPicker.value);
}

followDay((day) => document.querySelectorAll(".day").forEach((label) => (label.textContent = day)));

function addTable(parent, { header, rows, texts, caption, folded, note }) {
  if (folded) {
    parent = add(parent, "details");
    add(parent, "summary", { textContent: folded });
  }
  if (caption) add(parent, "p", { className: "note", textContent: caption });
  const table = add(add(parent, "div", { className: "scroll" }), "table");
  const addRow = (part, tag, cells) => {
    const row = add(part, "tr");
    cells.forEach((cell, at) => add(row, tag, { textContent: cell, className: at < texts ? "" : "n" }));
  };
  addRow(add(table, "thead"), "th", header);
  const body = add(table, "tbody");
  rows.forEach((cells) => addRow(body, "td", cells));
  if (note) add(parent, "p", { className: "note", textContent: note });
}

drawers.figures = (target, { days }) => {
  const picker = add(add(target, "div", { className: "controls" }), "select", { ariaLabel: "Whose" });
  const nothing = add(target, "p", { textContent: "There is nothing to show on this day." });
  const canvas = add(target, "div");
  const draw = () => {
    const variant = days[dayPicker.value][picker.selectedIndex];
    nothing.hidden = !(canvas.hidden = !variant);
    if (!variant) return;
    canvas.style.height = `${variant[1].layout.height}px`;
    return plot(canvas, structuredClone(variant[1]));
  };
  picker.addEventListener("change", draw);
  return followDay((day) => {
    const names = days[day].map(([name]) => name);
    fill(picker, names, Math.max(names.indexOf(picker.value), 0));
    picker.parentNode.style.display = names.some(Boolean) ? "" : "none";
    return draw();
  });
};

drawers.tables = (target, { days, none }) =>
  followDay((day) => {
    target.replaceChildren();
    add(target, "p", { textContent: days[day]?.total ?? none });
    if (days[day]) addTable(target, days[day].table);
  });

drawers.map = (target, { figure, paths, classes, stages, days }) => {
  const controls = add(target, "div", { className: "controls" });
  const stage = fill(add(controls, "select", { ariaLabel: "Stage" }), stages);
  const slider = add(controls, "input", { type: "range", min: 0, ariaLabel: "Time" });
  const clock = add(controls, "output");
  const canvas = add(target, "div");
  canvas.style.height = `${figure.layout.height}px`;
  const [branches, buses, rings] = figure.data.slice(classes);

  const draw = () => {
    const frames = days[dayPicker.value];
    const frame = slider.valueAsNumber * stages.length + stage.selectedIndex;
    // Each character is 40 more than a whole number, or a space where there is none.
    const numbers = (text, count, scale = 1) =>
      Array.from({ length: count }, (_, at) => text.charCodeAt(frame * count + at) - 40).map((n) =>
        n < 0 ? null : n / scale,
      );
    const classOf = numbers(frames.classes, paths.length);
    figure.data.slice(0, classes).forEach((trace, number) => {
      const points = paths.filter((_, at) => classOf[at] === number).flat();
      if (!points.length && number < classes - 1) points.push([null, null]); // stays in the legend
      [trace.x, trace.y] = [0, 1].map((axis) => points.map((point) => point[axis]));
    });
    branches.customdata = numbers(frames.loading, paths.length, 10);
    buses.customdata = numbers(frames.vm, buses.x.length, 1000);
    const outside = numbers(frames.outside, buses.x.length);
    [rings.x, rings.y] = [buses.x, buses.y].map((axis) => axis.filter((_, at) => outside[at]));
    const solved = frames.converged[slider.valueAsNumber][stage.selectedIndex];
    clock.textContent = frames.times[slider.valueAsNumber] + (solved ? "" : ", no solution");
    return plot(canvas, figure);
  };
  controls.addEventListener("input", draw);
  return followDay((day) => {
    slider.max = days[day].times.length - 1;
    slider.value = days[day].start;
    return draw();
  });
};

drawers.conversations = (target, { days, first }) => {
  const dates = Object.keys(days);
  const controls = add(target, "div", { className: "controls" });
  const earlier = add(controls, "button", { textContent: "Earlier" });
  const date = fill(add(controls, "select", { ariaLabel: "Day of the step" }), dates);
  date.hidden = dayPicker.length < 2 && dates.length < 2;
  const step = add(controls, "select", { ariaLabel: "Step" });
  const later = add(controls, "button", { textContent: "Later" });
  const talk = add(target, "ol", { className: "talk" });

  const tell = () => {
    talk.replaceChildren();
    for (const turn of JSON.parse(days[date.value].steps[step.selectedIndex][1])) {
      const item = add(talk, "li", { className: turn.side });
      add(item, "h3", { textContent: turn.title });
      add(item, "div", { textContent: turn.text });
      turn.tables.forEach((table) => addTable(item, table));
    }
    earlier.disabled = !date.selectedIndex && !step.selectedIndex;
    later.disabled = date.selectedIndex === dates.length - 1 && step.selectedIndex === step.length - 1;
  };
  const open = (day, at = days[day].start) => {
    date.value = day;
    const labels = days[day].steps.map(([label]) => label);
    fill(step, labels, at < 0 ? labels.length - 1 : at);
    tell();
  };
  const move = (by) => {
    const at = step.selectedIndex + by;
    if (at >= 0 && at < step.length) open(date.value, at);
    else open(dates[date.selectedIndex + by], by < 0 ? -1 : 0);
  };
  earlier.addEventListener("click", () => move(-1));
  later.addEventListener("click", () => move(1));
  date.addEventListener("change", () => open(date.value));
  step.addEventListener("change", tell);
  open(first);
  followDay((day) => day in days && open(day));
};
