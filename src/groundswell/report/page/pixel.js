// The series of the chosen pixel, and its CSV.

const COMPONENT_ORDER = ["east", "north", "up", "los"];

const degrees = (lon, lat) =>
  `${Math.abs(lat).toFixed(4)}° ${lat < 0 ? "S" : "N"}, ` +
  `${Math.abs(lon).toFixed(4)}° ${lon < 0 ? "W" : "E"}`;

async function showPixel(scene, place, isCurrent) {
  const pixel = scene.pixelAt(place.lon, place.lat);
  const series = pixel && (await scene.pixel(pixel));
  if (!isCurrent()) return;
  const charts = $("pixel-charts");
  charts.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  charts.replaceChildren();
  $("pixel-name").textContent = place.name ?? "Chosen pixel";
  const [lon, lat] = pixel
    ? scene.lonLat(scene.x(pixel.col), scene.y(pixel.row))
    : [place.lon, place.lat];
  const empty = !series?.[scene.variables[0]].some(known);
  $("pixel-place").textContent = degrees(lon, lat) + (empty ? ": no data here" : "");
  $("pixel-csv").hidden = true;
  if (empty) return;

  const order = (quantity) => COMPONENT_ORDER.indexOf(quantity.variable);
  const quantities = [...scene.quantities].sort((a, b) => order(a) - order(b));
  const elements = quantities.map(() => Object.assign(document.createElement("div"), { className: "chart" }));
  charts.append(...elements);
  quantities.forEach((quantity, n) => {
    const panel = pixelPanel(series, quantity);
    drawPanel(elements[n], panel, { legend: panel.series.length > 2, shapes: alertSpans(place) });
  });

  const table = await pixelTable(place);
  if (!isCurrent()) return;
  URL.revokeObjectURL($("pixel-csv").href);
  $("pixel-csv").href = URL.createObjectURL(new Blob([table], { type: "text/csv" }));
  $("pixel-csv").download = `groundswell_${lon.toFixed(4)}_${lat.toFixed(4)}.csv`;
  $("pixel-csv").hidden = false;
}

function pixelPanel(series, { variable, axis }) {
  const [x, y] = [series.dates, series[variable]];
  const common = { x, y, colour: DATA.lines[0] };
  const drawn = [
    { ...common, label: "value ±1σ", kind: "line", sigma: series[`${variable}_sigma`] },
    { ...common, label: "", kind: "dots" },
  ];
  if (series.bridged?.some((flag) => flag > 0)) {
    const bridged = y.map((value, n) => (series.bridged[n] > 0 ? value : null));
    const label = "bridged: rests on a model";
    drawn.push({ x, y: bridged, colour: DATA.lines[1], label, kind: "rings" });
  }
  return { dated: true, xlabel: "", ylabel: `${axis} (mm)`, series: drawn };
}

// The dates of each alert whose outline holds the place.
function alertSpans({ lon, lat }) {
  const crossings = (ring) =>
    ring.filter(([x, y], n) => {
      const [u, v] = ring.at(n - 1);
      return y > lat !== v > lat && near(lon, x) < x + ((u - x) * (lat - y)) / (v - y);
    }).length;
  return DATA.alerts
    .filter(({ rings }) => rings.reduce((sum, ring) => sum + crossings(ring), 0) % 2)
    .map((alert) => ({
      ...dateLine(alert.first_date, { color: `${ALERT}50`, width: 1 }),
      type: "rect",
      x1: alert.last_date,
      fillcolor: `${ALERT}14`,
      layer: "below",
    }));
}

// The columns of `groundswell point`.
async function pixelTable({ lon, lat }) {
  const columns = ["date"];
  const rows = new Map();
  for (const scene of SCENES) {
    const pixel = scene.pixelAt(lon, lat);
    if (!pixel) continue;
    const series = await scene.pixel(pixel);
    for (const [variable, name] of Object.entries(scene.columns)) {
      series.dates.forEach((date, n) => {
        if (!rows.has(date)) rows.set(date, [date]);
        const value = series[variable][n];
        rows.get(date)[columns.length] = known(value) ? Number(value.toFixed(2)) : "";
      });
      columns.push(/[",\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
    }
  }
  const lines = [...rows.keys()].sort().map((date) => columns.map((_, n) => rows.get(date)[n] ?? ""));
  return [columns, ...lines].map((line) => `${line.join(",")}\n`).join("");
}
