// A figure drawn by Plotly, whose script is fetched when the first one is shown.

import { Problem } from "../api.js";
import { el, fill } from "../dom.js";
import { problem } from "./waiting.js";

const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage"]],
  toImageButtonOptions: { filename: "lifecast", scale: 2 },
};
const AXIS = {
  automargin: true,
  fixedrange: true,
  zeroline: false,
  gridcolor: "#e9edf0",
  linecolor: "#c5ced6",
  exponentformat: "none",
  ticklabeloverflow: "allow",
};

/** For `x` or `y`: an axis of ages, years or durations. */
export const counted = (title) => ({ title, tickformat: "d", showgrid: false, showline: true });

/** For `y`: rates, which span powers of ten. */
export const logarithmic = (title) => ({
  title,
  type: "log",
  tickformat: "~g",
  hoverformat: ".4~g",
});

/** For `y`: money, which may be negative. */
export const amounts = (title) => ({
  title,
  exponentformat: "B",
  hoverformat: ",.6~r",
  zeroline: true,
  zerolinecolor: "#8794a0",
});

/** For `shapes`: a dashed line across the chart, where `axis` has this value. */
export function rule(axis, value) {
  const other = axis === "x" ? "y" : "x";
  const ends = { [`${axis}0`]: value, [`${axis}1`]: value, [`${other}0`]: 0, [`${other}1`]: 1 };
  const line = { color: "#1c2830", width: 1, dash: "dash" };
  return { type: "line", [`${other}ref`]: "paper", ...ends, line };
}

export const YEARS_AND_AGES = { x: counted("Year"), y: counted("Age"), hovermode: "closest" };

/** `x` and `y` are Plotly axes, each with a plain `title`. */
export function chart(title, traces, { x, y, ...layout }) {
  const plot = el("lifecast-plot", {});
  const axis = (given) => ({ ...AXIS, ...given, title: { text: given.title, standoff: 10 } });
  plot.figure = {
    data: traces,
    config: CONFIG,
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#4c5a66" },
      margin: { t: 8, r: 18, b: 8, l: 8 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { bgcolor: "white", bordercolor: "#c5ced6", font: { color: "#1c2830" } },
      hovermode: "x unified",
      dragmode: false,
      xaxis: axis(x.tickformat === "d" ? { dtick: wholeTicks(traces), ...x } : x),
      yaxis: axis(y.type === "log" ? { dtick: logTicks(traces), ...y } : y),
      ...layout,
    },
  };
  return el("figure", { "aria-label": title }, el("figcaption", {}, title), plot);
}

/** Left to itself, Plotly puts ticks between the years of a short axis. */
function wholeTicks(traces) {
  const values = traces.flatMap((trace) => trace.x);
  return Math.max(...values) - Math.min(...values) < 8 ? 1 : undefined;
}

/** Left to itself, Plotly crowds all nine digits into each power of ten. */
function logTicks(traces) {
  const values = traces.flatMap((trace) => trace.y).filter((value) => value > 0);
  const powers = Math.log10(Math.max(...values) / Math.min(...values));
  if (powers > 4) return 1;
  return powers > 1 ? "D2" : undefined;
}

let loading;

function loadPlotly() {
  loading ??= new Promise((onload, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Problem("The script that draws charts did not load. Reload the page."));
    };
    document.head.append(el("script", { src: "console/plotly.min.js", onload, onerror }));
  });
  return loading;
}

/** Draws once it has a size and whenever that changes, and frees the drawing when removed. */
class Plot extends HTMLElement {
  #observer = new ResizeObserver(() =>
    this.#draw()
      .catch((error) => fill(this, problem(error)))
      .finally(() => (this.ariaBusy = null)),
  );

  connectedCallback() {
    // A chart that is folded away may get no size until it is opened, so nothing waits for it.
    if (!this.closest("details:not([open]), [hidden]")) this.ariaBusy = "true";
    this.#observer.observe(this);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    window.Plotly?.purge(this);
  }

  async #draw() {
    await loadPlotly();
    if (!this.clientWidth) return;
    const layout = { ...this.figure.layout, width: this.clientWidth, height: this.clientHeight };
    await window.Plotly.react(this, { ...this.figure, layout });
  }
}

customElements.define("lifecast-plot", Plot);
