// Draws each figure.chart. One from `time_figure` gets an axis in its own zone's time, and a legend that reads out values.
(() => {
  const HOUR = 3600, DAY = 24 * HOUR;
  const STEPS = [60, 300, 900, 1800, ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 7, 14, 28, 91, 364, 728].map((n) => n * DAY)];
  const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false, showAxisDragHandles: false };
  const LOOK = { font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5b6875" } };
  const plotlyAddress = document.currentScript.dataset.plotly;

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  // The offsets come from the server, so the browser's own zone plays no part.
  function local(offsets, time) {
    const [, offset, zone] = offsets.findLast(([from]) => from <= time) ?? offsets[0];
    const [weekday, day, month, year, clock] = new Date(1000 * (time + offset)).toUTCString().replace(",", "").split(" ");
    return { weekday, date: `${Number(day)} ${month}`, year, clock: clock.slice(0, 5), zone, offset };
  }

  function ticks(offsets, [begin, end], width) {
    const step = STEPS.find((each) => (end - begin) / each <= width / 62) ?? STEPS.at(-1);
    const tickvals = offsets.flatMap(([from, offset], index) => {
      const found = [], until = Math.min(end + 1, offsets[index + 1]?.[0] ?? Infinity);
      for (let time = Math.ceil((Math.max(begin, from) + offset) / step) * step - offset; time < until; time += step) found.push(time);
      return found;
    });
    const ticktext = tickvals.map((time, index) => {
      const here = local(offsets, time), before = index ? local(offsets, tickvals[index - 1]) : {};
      if (step >= DAY) return `${here.date}<br>${here.year === before.year ? "" : here.year}`;
      const changed = index && here.offset !== before.offset ? here.zone : "";
      return `${here.clock}<br>${here.date === before.date ? changed : here.date}`;
    });
    return { tickmode: "array", tickvals, ticktext, tickangle: 0 };
  }

  function figures(value) {
    const digits = Math.abs(value) >= 100 ? 0 : Math.abs(value) >= 1 ? 2 : 3;
    return (Number(value.toFixed(digits)) + 0).toLocaleString("en", { maximumFractionDigits: digits });
  }

  // What the traces of one legend entry say at a time.
  function reading(traces, time) {
    const [{ x, y, base, width, line }] = traces, index = x.findLastIndex((each) => each <= time);
    if (index < 0 || y[index] === null) return "";
    if (base) return time < x[index] + width[index] ? `${figures(base[index])} to ${figures(base[index] + y[index])}` : "";
    if (time > x.at(-1)) return "";
    if (line.shape === "hv") return figures(traces.reduce((sum, trace) => sum + trace.y[index], 0));
    const share = y[index + 1] == null ? 0 : (time - x[index]) / (x[index + 1] - x[index]);
    return figures(y[index] + share * ((y[index + 1] ?? 0) - y[index]));
  }

  class TimeChart {
    zoom = null;
    time = null;
    hidden = new Set();

    constructor(drawing) {
      this.plot = add(drawing, "div", { className: "plot", tabIndex: 0, role: "group" });
      this.plot.ariaLabel = "Arrow keys read the values; plus and minus zoom";
      this.canvas = add(this.plot, "div");
      this.cursor = add(this.plot, "div", { className: "cursor", hidden: true });
      const bar = add(drawing, "div", { className: "chart-bar" });
      this.caption = add(bar, "output");
      const button = (textContent, ariaLabel, onclick) => add(bar, "button", { type: "button", className: "quiet", textContent, ariaLabel, onclick });
      this.reset = button("All", "Show all", () => this.show(null));
      button("−", "Zoom out", () => this.scale(2));
      button("+", "Zoom in", () => this.scale(0.5));
      this.legend = add(drawing, "div", { className: "chart-legend" });
      this.plot.onpointermove = this.plot.onpointerdown = (event) => this.point(this.timeAt(event.clientX));
      this.plot.onpointerleave = (event) => event.pointerType === "mouse" && this.point(null);
      this.plot.onkeydown = (event) => this.press(event);
      new ResizeObserver(() => this.width !== this.plot.clientWidth && this.draw()).observe(this.plot);
    }

    get range() { return this.zoom ?? this.figure.layout.meta.span; }

    load(figure) {
      const names = (groups) => JSON.stringify(groups?.map(([{ meta }]) => meta)), before = names(this.groups);
      const groups = [];
      for (const trace of figure.data) (groups[trace.legendgroup] ??= []).push(trace);
      Object.assign(this, { figure, groups: groups.filter(Boolean) });
      if (names(this.groups) !== before) this.list();
      if (this.zoom && this.zoom[1] <= figure.layout.meta.span[0]) this.zoom = null;
      return this.draw();
    }

    list() {
      this.hidden.clear();
      this.legend.replaceChildren();
      this.values = this.groups.map(([{ meta, legendgroup }]) => {
        const entry = add(this.legend, "button", { type: "button", title: `${meta.label} (${meta.unit})`, ariaPressed: "true" });
        add(entry, "i", { className: `swatch ${meta.mark}` }).style.setProperty("--colour", meta.colour);
        add(entry, "span", { textContent: meta.label });
        entry.onclick = () => {
          const shown = this.hidden.delete(legendgroup);
          if (!shown) this.hidden.add(legendgroup);
          entry.ariaPressed = String(shown);
          this.draw();
        };
        return add(entry, "b");
      });
    }

    async draw() {
      const { data, layout } = structuredClone(this.figure), first = !this.canvas.on;
      this.width = this.plot.clientWidth;
      for (const trace of data) trace.visible = !this.hidden.has(trace.legendgroup);
      Object.assign(layout.xaxis, { range: [...this.range] }, ticks(layout.meta.offsets, this.range, this.width - layout.margin.l));
      for (const name in layout) if (/^[xy]axis/.test(name)) layout[name].ticklabelstandoff = 5;
      // Under a finger, dragging must scroll the page.
      const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
      const own = { width: this.width, showlegend: false, hovermode: false, dragmode };
      await Plotly.react(this.canvas, data, { ...LOOK, ...layout, ...own }, { ...CONFIG, responsive: false });
      if (first) this.canvas.on("plotly_relayout", () => this.show(this.canvas.layout.xaxis.range));
      this.reset.hidden = !this.zoom;
      this.point(this.time);
    }

    show(range) {
      const [first, last] = this.figure.layout.meta.span, length = range ? Math.max(range[1] - range[0], 300) : Infinity;
      const begin = range && Math.min(Math.max(range[0], first), last - length);
      this.zoom = length < last - first ? [begin, begin + length] : null;
      this.draw();
    }

    scale(factor) {
      const [begin, end] = this.range, fixed = this.time ?? begin;
      this.show([fixed - factor * (fixed - begin), fixed + factor * (end - fixed)]);
    }

    press(event) {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key], factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (factor) this.scale(factor);
      if (!direction) return;
      event.preventDefault();
      const [begin, end] = this.range, times = this.figure.data.flatMap((trace) => trace.x).sort((a, b) => direction * (a - b));
      this.time = this.time === null ? begin : times.find((time) => direction * (time - this.time) > 0) ?? this.time;
      const beyond = Math.max(this.time - end, 0) + Math.min(this.time - begin, 0);
      if (beyond) this.show([begin + beyond, end + beyond]);
      else this.point(this.time);
    }

    timeAt(clientX) {
      const { l, r } = this.figure.layout.margin, [begin, end] = this.range;
      const share = (clientX - this.plot.getBoundingClientRect().left - l) / (this.width - l - r);
      return share < 0 || share > 1 ? null : begin + share * (end - begin);
    }

    point(time) {
      const { margin: { l, r, t, b }, meta } = this.figure.layout, [begin, end] = this.range;
      this.time = time !== null && begin <= time && time <= end ? time : null;
      this.cursor.hidden = this.time === null;
      this.groups.forEach((traces, index) => {
        const text = this.time === null ? "" : reading(traces, time), { unit } = traces[0].meta;
        this.values[index].textContent = text;
        if (text) add(this.values[index], "small", { className: "wide", textContent: ` ${unit}` });
      });
      if (this.time === null) return void (this.caption.textContent = `Times in ${meta.zone}`);
      const { weekday, date, clock, zone } = local(meta.offsets, time);
      this.caption.textContent = `${weekday} ${date} ${clock} ${zone}`;
      const left = l + ((time - begin) / (end - begin)) * (this.width - l - r);
      Object.assign(this.cursor.style, { left: `${left}px`, top: `${t}px`, bottom: `${b}px` });
    }
  }

  let plotly;
  const drawn = new WeakMap();

  async function drawAll() {
    if (!document.querySelector("figure.chart")) return;
    // It is large, so only pages with a chart fetch it.
    await (plotly ??= window.Plotly ?? new Promise((onload) => add(document.head, "script", { src: plotlyAddress, onload })));
    for (const element of document.querySelectorAll("figure.chart")) {
      const drawing = element.querySelector(".drawing"), text = element.querySelector("script").textContent;
      const state = drawn.get(drawing) ?? {};
      if (state.text === text) continue;
      drawn.set(drawing, Object.assign(state, { text }));
      const figure = JSON.parse(text);
      if (figure.layout.meta?.offsets) await (state.chart ??= new TimeChart(drawing)).load(figure);
      else await Plotly.react(drawing, figure.data, { ...LOOK, height: 320, uirevision: true, ...figure.layout }, { ...CONFIG, doubleClick: "reset" });
    }
  }

  document.addEventListener("refreshed", drawAll);
  drawAll();
})();
