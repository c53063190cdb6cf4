// Rows of the API's tables as Plotly traces.

export const BLUE = "#17587a";
export const INK = "#1c2830";
const PALETTE = [BLUE, "#c8702a", "#3f9078", "#8d5a9e", "#b5484d", "#5aa3cf", "#8a7a2e", "#6b7782"];

export const SEX_COLOURS = { male: PALETTE[0], female: PALETTE[1], total: PALETTE[2] };

export const colour = (index) => PALETTE[index % PALETTE.length];

/** From pale at 0 to dark at 1, for series that have an order. */
export const shade = (share) => `hsl(${175 + 40 * share}, 55%, ${72 - 52 * share}%)`;

/** Plotly reads tags in a trace's name, which may be a user's text. */
export const asText = (name) =>
  String(name).replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

const series = (rows, x, y, name) => ({
  x: rows.map((row) => row[x]),
  y: rows.map((row) => row[y]),
  name: asText(name),
});

/** A value with no neighbour has no line through it, and so gets a dot. */
export function line(rows, x, y, name, style = {}) {
  const trace = { ...series(rows, x, y, name), line: { color: BLUE, width: 2, ...style } };
  const has = (index) => (trace.y[index] ?? null) !== null;
  const size = rows.map((_, at) => (has(at) && !has(at - 1) && !has(at + 1) ? 5 : 0));
  const marker = { size, opacity: 1, line: { width: 0 } };
  return {
    ...trace,
    ...(size.some(Boolean) ? { mode: "lines+markers", marker } : { mode: "lines" }),
  };
}

export const dots = (rows, x, y, name, color = INK) => ({
  ...series(rows, x, y, name),
  mode: "markers",
  marker: { color, size: 5 },
});

export const dottedLine = (rows, x, y, name, color = BLUE) => ({
  ...line(rows, x, y, name, { color }),
  mode: "lines+markers",
  marker: { size: 6 },
});

/** The area between `y_lower` and `y_upper`; nothing where the rows have no band. */
export function band(rows, x, y, name, { opacity = 0.16, color = "#21719e" } = {}) {
  if (rows.every((row) => (row[`${y}_lower`] ?? null) === null)) return [];
  const edge = (end) => ({
    ...line(rows, x, `${y}_${end}`, name, { width: 0 }),
    legendgroup: name,
  });
  const [lower, upper] = [edge("lower"), edge("upper")];
  return [
    { ...lower, showlegend: false, hoverinfo: "skip" },
    {
      ...upper,
      fill: "tonexty",
      fillcolor: color + Math.round(255 * opacity).toString(16),
      customdata: lower.y,
      hovertemplate: "%{customdata:,.4~r} to %{y:,.4~r}",
    },
  ];
}

/** Dots, each with a bar from `y_lower` to `y_upper`. */
export function intervals(rows, x, y, name, color = BLUE) {
  const gaps = (end) => rows.map((row) => Math.abs(row[`${y}_${end}`] - row[y]));
  const ends = { array: gaps("upper"), arrayminus: gaps("lower") };
  return { ...dots(rows, x, y, name, color), error_y: { ...ends, color, thickness: 1, width: 2 } };
}

export const bars = (rows, x, y, name, color = BLUE) => ({
  ...series(rows, x, y, name),
  type: "bar",
  marker: { color },
});

/** Colours for values either side of zero, to a limit that a few wild ones do not set. */
export function diverging(values, least, [below, above] = ["#1d6a96", "#b8452f"]) {
  const sizes = values.map(Math.abs).sort((one, other) => one - other);
  const limit = Math.max(sizes[Math.floor(0.98 * (sizes.length - 1))], least);
  const colorscale = [below, "#f7f6f2", above].map((color, step) => [step / 2, color]);
  return { colorscale, zmin: -limit, zmax: limit };
}

/** One field over year and age. Years and ages without rows stay blank. */
export function heatMap(rows, z, options) {
  const [years, ages] = ["year", "age"].map((axis) => {
    const held = [...new Set(rows.map((row) => row[axis]))];
    const first = Math.min(...held);
    return Array.from({ length: Math.max(...held) - first + 1 }, (_, step) => first + step);
  });
  const grid = ages.map(() => years.map(() => null));
  for (const row of rows) grid[row.age - ages[0]][row.year - years[0]] = row[z];
  return {
    type: "heatmap",
    x: years,
    y: ages,
    z: grid,
    hoverongaps: false,
    hovertemplate: "%{x}, age %{y}: %{z:.2f}<extra></extra>",
    colorbar: { thickness: 10, outlinewidth: 0 },
    ...options,
  };
}

/** `[value, its rows]` for each value of a field, in the order met. */
export const groups = (rows, field) => [...Map.groupBy(rows, (row) => row[field])];
