// Draws the figures one after another, so that the page answers meanwhile, and makes the tables sortable.
"use strict";

const AXIS = { automargin: true, gridcolor: "#eceef0", zerolinecolor: "#c9ced3", showline: true, linecolor: "#c9ced3" };
const TEMPLATE = {
  layout: {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f262d" },
    margin: { l: 55, r: 15, t: 30, b: 45 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    hovermode: "closest",
    xaxis: AXIS,
    yaxis: AXIS,
  },
};
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

function control(figure, tag, properties) {
  return figure.querySelector("figcaption").appendChild(Object.assign(document.createElement(tag), properties));
}

// The roofs follow the stored histories, which are bytes of frames x buildings x directions.
function animate(figure, plot, mesh, sway) {
  const motion = Int8Array.from(atob(sway.motion), (letter) => letter.charCodeAt(0));
  const [x, y] = [mesh.x.slice(), mesh.y.slice()];
  const last = sway.clock.length - 1;
  const button = control(figure, "button", { textContent: "Play" });
  const slider = control(figure, "input", { type: "range", min: 0, max: last, value: 0, ariaLabel: "Time" });
  const clock = control(figure, "span", { textContent: "at rest" });
  const show = () => {
    const frame = slider.valueAsNumber;
    const moved = (rest, direction) =>
      rest.map((value, vertex) => {
        const owner = sway.owners[vertex];
        const offset = motion[2 * (frame * sway.metres.length + owner) + direction] * sway.metres[owner];
        return mesh.z[vertex] ? value + offset : value;
      });
    clock.textContent = `shock ${sway.clock[frame][0]}, ${sway.clock[frame][1].toFixed(2)} s`;
    return Plotly.restyle(plot, { x: [moved(x, 0)], y: [moved(y, 1)] });
  };
  let isPlaying = false;
  slider.oninput = show;
  button.onclick = async () => {
    isPlaying = !isPlaying;
    if (!isPlaying) return;
    button.textContent = "Pause";
    if (slider.valueAsNumber === last) slider.value = 0;
    while (isPlaying && slider.valueAsNumber < last) {
      slider.stepUp();
      await Promise.all([show(), new Promise((done) => setTimeout(done, 40))]);
    }
    isPlaying = false;
    button.textContent = "Play";
  };
}

async function draw(figure) {
  const { choices, layout, sway } = JSON.parse(figure.querySelector("script").textContent);
  const [plot, menu] = [figure.querySelector(".plot"), figure.querySelector("select")];
  if (layout.height) plot.style.height = `${layout.height}px`;
  if (sway && !document.createElement("canvas").getContext("webgl")) {
    plot.style.height = "auto";
    plot.textContent = "This figure needs a browser with WebGL.";
    return;
  }
  const config = sway ? { ...CONFIG, modeBarButtons: [["resetCameraLastSave3d", "toImage"]], scrollZoom: false } : CONFIG;
  const show = () =>
    Plotly.react(plot, choices[menu ? menu.selectedIndex : 0], { ...structuredClone(layout), template: TEMPLATE, uirevision: 1 }, config);
  if (menu) menu.onchange = show;
  await show();
  if (sway) animate(figure, plot, choices[0][0], sway);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return [cell.dataset.value ? Number(cell.dataset.value) : cell.textContent, row];
  });
  keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * (a < b ? -1 : Number(a > b)));
  body.replaceChildren(...keyed.map(([, row]) => row));
}

for (const heading of document.querySelectorAll("th")) heading.onclick = () => sortBy(heading);
for (const search of document.querySelectorAll('input[type="search"]')) {
  search.oninput = () => {
    for (const row of search.closest("figure").querySelectorAll("tbody tr")) {
      row.hidden = !row.textContent.toLowerCase().includes(search.value.toLowerCase());
    }
  };
}

(async () => {
  for (const plot of document.querySelectorAll(".plot")) {
    await draw(plot.parentNode).catch(console.error);
    await new Promise((done) => setTimeout(done));
  }
  document.body.dataset.drawn = "all";
})();
