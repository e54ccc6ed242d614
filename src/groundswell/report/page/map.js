// The map, its controls, and what is drawn over it.

const LAYERS = SCENES.flatMap((scene) => scene.quantities.map((quantity) => ({ scene, quantity })));
const state = { layer: LAYERS[0], date: null, place: DATA.firstPlace, view: null };
const turns = { map: 0, pixel: 0 };

const measure = () => document.querySelector("input[name=measure]:checked").value;

// Replies may come out of order; only the latest request of each kind is drawn.
function inTurn(kind, draw) {
  const turn = ++turns[kind];
  draw(() => turn === turns[kind]).catch((error) => {
    const stopped = LIVE && error instanceof TypeError;
    $("map-note").textContent = stopped ? "The server has stopped: run groundswell view again." : error.message;
  });
}

const redrawMap = () => inTurn("map", drawMap);
const redrawPixel = () => inTurn("pixel", (ok) => showPixel(state.layer.scene, state.place, ok));

function median(values, mask) {
  const good = values.filter((value, n) => mask[n] && Number.isFinite(value)).sort();
  return good.length ? good[good.length >> 1] : 0;
}

async function drawMap(isCurrent) {
  const { scene, quantity } = state.layer;
  const variable = quantity.variable + measure();
  const [isSigma, isVelocity] = [measure() === "_sigma", measure() === "_velocity"];
  const index = Number($("date").value);
  const part = await scene.map(variable, isVelocity ? null : index, state.view);
  if (!isCurrent()) return;

  const centred = $("centre").checked && !isSigma;
  const offset = centred ? median(part.values, part.mask) : 0;
  const masked = $("mask").checked;
  const shown = part.values.map((value, n) => (masked && !part.mask[n] ? NaN : value - offset));
  const limit = Number($("limit").value) || quantity.limits[variable][centred ? "centred" : "plain"];
  const units = isVelocity ? "mm/yr" : "mm";
  const raster = (values) => ({
    type: "heatmap",
    z: Array.from({ length: part.rows }, (_, n) =>
      values.subarray(n * part.cols, (n + 1) * part.cols),
    ),
    x0: scene.x(part.col),
    dx: scene.frame.dx * part.stride,
    y0: scene.y(part.row),
    dy: -scene.frame.dy * part.stride,
    hoverongaps: false,
  });
  const gaps = {
    ...raster(shown.map((value) => (Number.isNaN(value) ? 0 : NaN))),
    colorscale: [0, 1].map((stop) => [stop, DATA.noData]),
    showscale: false,
    hovertemplate: "no reliable data<extra></extra>",
  };
  const heatmap = {
    ...raster(shown),
    zmin: isSigma ? 0 : -Math.abs(limit),
    zmax: Math.abs(limit),
    colorscale: isSigma ? DATA.unsigned : DATA.signed,
    hovertemplate: `%{z:.1f} ${units}<extra></extra>`,
    colorbar: colourBar(`${isSigma ? "σ of " + quantity.axis.toLowerCase() : quantity.axis} (${units})`),
  };
  await Plotly.react($("map"), [heatmap, gaps, ...overlays(scene)], mapLayout(scene), {
    ...PLOT_CONFIG,
    scrollZoom: false,
  });

  const span = `${scene.dates[0]} to ${scene.dates[isVelocity ? scene.dates.length - 1 : index]}`;
  $("date-label").textContent = span;
  $("date").disabled = isVelocity;
  $("centre").disabled = isSigma;
  $("limit").placeholder = limit;
  $("map-note").textContent = [
    centred && `The scene's median, ${offset.toFixed(1)} ${units}, is subtracted from the map.`,
    scene.track && "LOS is relative to the reference (□).",
    !LIVE &&
      scene.series.stride > 1 &&
      `Series and earlier dates are thinned to one pixel in ${scene.series.stride} each way; ` +
        "the command groundswell view shows them all.",
  ]
    .filter(Boolean)
    .join(" ");
}

function colourBar(text) {
  const bar = { title: { text, side: "right" }, thickness: 12, outlinewidth: 0, len: 0.8 };
  if ($("map").clientWidth > 520) return bar;
  return { ...bar, title: { text, side: "top" }, orientation: "h", y: 1, yanchor: "bottom", len: 1 };
}

function mapLayout(scene) {
  const { left, top, dx, dy, rows, cols, labels, aspect } = scene.frame;
  const [west, east, south, north] = scene.relief.extent;
  const axis = { showgrid: false, zeroline: false, constrain: "domain", automargin: true };
  const edged = { ...axis, ticks: "outside", ticklen: 3, nticks: 7, tickformat: "~f" };
  return {
    font: FONT,
    margin: { l: 50, r: 8, t: 8, b: 40 },
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 6,
    uirevision: JSON.stringify([left, top, rows, cols]), // a zoom outlives a change of layer
    xaxis: { ...edged, title: axisTitle(labels[0]), range: [left, left + cols * dx] },
    yaxis: {
      ...edged,
      title: axisTitle(labels[1]),
      range: [top - rows * dy, top],
      scaleanchor: "x",
      scaleratio: aspect,
    },
    images: [
      {
        source: scene.relief.picture,
        xref: "x",
        yref: "y",
        x: west,
        y: north,
        sizex: east - west,
        sizey: north - south,
        sizing: "stretch",
        layer: "above",
      },
    ],
  };
}

function overlays(scene) {
  const along = (points) => {
    const xy = points.map((point) => (point ? scene.xy(...point) : [null, null]));
    return { x: xy.map((p) => p[0]), y: xy.map((p) => p[1]) };
  };
  const markers = (places, symbol, size, color) => ({
    ...along(places.map(({ lon, lat }) => [lon, lat])),
    mode: "markers",
    marker: { symbol, size, color, line: { color: INK, width: 1 } },
    hovertext: places.map(({ name }) => plain(name)),
    customdata: places,
    hoverinfo: "text",
  });
  const outline = (active) => ({
    ...along(DATA.alerts.filter((a) => a.active === active).flatMap((a) => a.rings.flatMap((r) => [...r, null]))),
    mode: "lines",
    line: active ? { color: ALERT, width: 2.5 } : { color: INK, width: 1.2, dash: "dot" },
    hoverinfo: "skip",
  });
  const pixel = scene.pixelAt(state.place.lon, state.place.lat);
  const chosen = (color, width) => ({
    x: pixel ? [scene.x(pixel.col)] : [],
    y: pixel ? [scene.y(pixel.row)] : [],
    mode: "markers",
    marker: { symbol: "circle-open", size: 14, color, line: { width } },
    hoverinfo: "skip",
  });
  return [
    outline(false),
    outline(true),
    markers(DATA.stations, "triangle-up", 9, "#fff"),
    markers(DATA.points, "diamond", 8, "#ffd54f"),
    markers(scene.reference ? [scene.reference] : [], "square", 9, "#fff"),
    chosen("#fff", 4.5),
    chosen(INK, 2),
  ];
}

function choosePlace(place) {
  state.place = place;
  redrawMap();
  redrawPixel();
}

function chooseLayer() {
  const before = state.layer.scene;
  state.layer = LAYERS[$("layer").selectedIndex];
  const { scene, quantity } = state.layer;
  const after = state.date ? scene.dates.findIndex((date) => date > state.date) : -1;
  $("date").max = scene.dates.length - 1;
  $("date").value = after < 0 ? scene.dates.length - 1 : Math.max(after - 1, 0);
  // Plate motion would colour the whole of a horizontal map alike.
  $("centre").checked = scene.name === "displacement" && quantity.variable !== "up";
  $("limit").value = "";
  if (scene !== before) state.view = null;
  choosePlace(state.place);
}

async function showMap() {
  $("layer").append(...LAYERS.map(({ quantity }) => new Option(quantity.label)));
  $("layer").addEventListener("change", chooseLayer);
  $("date").addEventListener("input", () => {
    const { dates } = state.layer.scene;
    state.date = $("date").value < dates.length - 1 ? dates[$("date").value] : null;
    redrawMap();
  });
  for (const choice of document.getElementsByName("measure")) {
    choice.addEventListener("change", () => ($("limit").value = ""));
  }
  $("controls").addEventListener("change", ({ target }) => target.id !== "layer" && redrawMap());
  for (const button of document.querySelectorAll("[data-lon]")) {
    const { lon, lat, name } = button.dataset;
    button.addEventListener("click", () => {
      choosePlace({ lon: Number(lon), lat: Number(lat), name });
      $("explore").scrollIntoView({ block: "nearest" });
    });
  }
  // The map is as wide as its shape needs, and the pixel's plots take the rest.
  const { rows, cols, dx, dy, aspect } = state.layer.scene.frame;
  const width = ($("map").clientHeight - 55) * ((cols * dx) / (rows * dy * aspect)) + 165;
  $("explore").style.setProperty("--map-width", `${Math.max(width, 540)}px`);
  await Plotly.newPlot($("map"), [], mapLayout(state.layer.scene), PLOT_CONFIG);
  $("map").on("plotly_click", ({ points: [point] }) => {
    const [lon, lat] = state.layer.scene.lonLat(point.x, point.y);
    choosePlace(point.customdata ?? { lon, lat });
  });
  $("map").on("plotly_relayout", () => {
    const { frame } = state.layer.scene;
    state.view = [$("map").layout.xaxis.range, $("map").layout.yaxis.range];
    if (LIVE && frame.rows * frame.cols > MOST_LIVE_PIXELS) redrawMap();
  });
  chooseLayer();
}
