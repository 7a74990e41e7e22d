"use strict";
// Each element with data-draw is filled by the drawer of that name. Names are only ever set as text.
const drawers = {};
let template;

function plot(target, figure) {
  const config = {
    responsive: true,
    displaylogo: false,
    toImageButtonOptions: { format: "svg" },
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };
  return Plotly.react(target, figure.data, { ...figure.layout, template }, config);
}
drawers.figure = plot;

async function unpack() {
  const bytes = Uint8Array.from(atob(document.getElementById("data").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

addEventListener("DOMContentLoaded", async () => {
  const data = await unpack();
  template = data.template;
  for (const target of document.querySelectorAll("[data-draw]")) {
    try {
      await drawers[target.dataset.draw](target, data.items[target.dataset.item]);
    } catch (error) {
      target.textContent = `This part could not be drawn: ${error}`;
      console.error(error);
    }
    await new Promise((resume) => setTimeout(resume)); // lets the reader scroll meanwhile
  }
  document.body.dataset.ready = "true";
});
