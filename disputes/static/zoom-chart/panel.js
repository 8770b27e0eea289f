// One symbol's chart: which stretch is in view, and the quotes fetched for it.
import { element } from "./elements.js";
import { ZOOM, listen } from "./gestures.js";
import { legend, summary, table } from "./listing.js";
import { Plot } from "./plot.js";
import { Wording, fill } from "./wording.js";

const NARROWEST_US = 20_000;
const SNAP_PIXELS = 8;
let panelsMade = 0;

export async function load(address, query = {}) {
  const response = await fetch(`${address}?${new URLSearchParams(query)}`);
  const body = await response.json();
  if (!response.ok) throw new Error(response.statusText, { cause: body.error });
  return body;
}

export class Panel {
  constructor(address, outline, words) {
    Object.assign(this, { address, outline, words, view: outline.home, wording: new Wording(words, outline.offsets) });
    // They can be pointed at as quotes can: a fill is seldom at a tick's time or price.
    this.fills = outline.marks.filter((each) => each.role === "fill").map(({ at, price, label }) => ({ time: at, low: price, high: price, label }));
    const name = fill(words.name, outline);
    const help = element("p", { class: "zoom-note", id: `zoom-help-${++panelsMade}` }, words.help);
    const button = (label, act, sign) => {
      const made = element("button", { type: "button", ...(sign && { "aria-label": label, title: label }) }, sign ?? label);
      made.addEventListener("click", act);
      return made;
    };
    const buttons = [
      button(words.zoomIn, () => this.zoom(ZOOM), "+"),
      button(words.zoomOut, () => this.zoom(1 / ZOOM), "−"),
      button(words.earlier, () => this.move(-0.5), "←"),
      button(words.later, () => this.move(0.5), "→"),
      button(words.home, () => this.goHome()),
      button(words.all, () => this.look(...outline.extent)),
    ];
    this.canvas = element("canvas", { "aria-hidden": true });
    this.surface = element("div", { class: "zoom-plot", tabindex: 0, role: "application", "aria-label": name, "aria-describedby": help.id }, this.canvas);
    this.readout = element("p", { class: "zoom-readout" });
    this.spoken = element("p", { class: "zoom-spoken", "aria-live": "polite" });
    this.summary = element("p", { class: "zoom-note zoom-summary", role: "status" });
    this.legend = element("ul", { class: "zoom-legend" });
    this.rows = element("div");
    this.details = element("details", {}, element("summary", {}, words.table), this.rows);
    this.details.addEventListener("toggle", () => this.list());
    const bar = element("div", { class: "zoom-bar" }, element("strong", {}, outline.symbol), ...buttons);
    const parts = [bar, this.readout, this.surface, this.legend, this.summary, this.spoken, this.details, help];
    this.root = element("div", { class: "zoom-panel", role: "group", "aria-label": outline.symbol }, ...parts);
  }

  async prepare() {
    this.stretch = await this.fetch(this.view);
  }

  // Once it is in the page, where it has a size and colours.
  show() {
    this.plot = new Plot(this.canvas, this.outline, this.wording);
    this.render();
    this.pointAtMoment();
    listen(this.surface, this);
    new MutationObserver(() => this.plot.draw(this.view, this.stretch)).observe(document.documentElement, { attributeFilter: ["class"] });
    // The first wide view reads every day's quotes, so the server starts on it as soon as one looks likely.
    const readAhead = () => (this.whole ??= this.fetch(this.outline.extent).catch(() => null));
    for (const name of ["focusin", "pointerdown"]) this.root.addEventListener(name, readAhead, { once: true });
  }

  async fetch([from, until]) {
    const stretch = await load(this.address, { symbol: this.outline.symbol, from, until });
    stretch.ticks = stretch.ticks.map(([time, bid, ask, isError, endsLine]) => ({ time, bid, ask, isError, endsLine }));
    stretch.bars = stretch.bars.map(([time, until, low, high]) => ({ time, until, low, high }));
    return stretch;
  }

  // Redraws at once from the quotes in hand. One request runs at a time, and the last is for the latest view.
  look(from, until) {
    const [first, last] = this.outline.extent;
    const length = Math.round(Math.min(Math.max(until - from, NARROWEST_US), last - first));
    const start = Math.round(Math.min(Math.max(from, first), last - length));
    if (start !== this.view[0] || start + length !== this.view[1]) this.view = [start, start + length];
    if (this.cursor && !this.isInView(this.cursor.time, this.cursor.until)) this.point(null);
    this.loading ??= this.catchUp().finally(() => (this.loading = null));
    this.plot.draw(this.view, this.stretch);
    return this.loading;
  }

  async catchUp() {
    this.surface.setAttribute("aria-busy", true);
    try {
      for (let asked; asked !== this.view; ) {
        asked = this.view;
        this.stretch = await this.fetch(asked);
        if (asked !== this.view) this.plot.draw(this.view, this.stretch);
      }
      this.render();
    } catch (error) {
      // Quotes that were thinned for another view must not pass for this one's.
      this.stretch = { from: this.view[0], until: this.view[1], count: 0, ticks: [], bars: [], blanks: [] };
      this.render();
      this.point(null);
      this.summary.textContent = error.cause ?? this.words.failed;
    }
    this.surface.removeAttribute("aria-busy");
  }

  render() {
    const { ticks, bars, from, until } = this.stretch;
    this.quotes = [...bars, ...ticks.filter((each) => each.time >= from && each.time <= until)].sort((a, b) => a.time - b.time);
    this.plot.draw(this.view, this.stretch);
    this.legend.replaceChildren(...legend(this.outline, this.stretch, this.words));
    this.summary.textContent = summary(this.stretch, this.quotes, this.wording);
    this.list();
  }

  list() {
    const marks = this.outline.marks.filter((each) => this.isInView(each.at) && each.role !== "error");
    this.rows.replaceChildren(...(this.details.open ? [table(this.quotes, marks, this.wording)] : []));
  }

  isInView(from, until = from) {
    return until >= this.view[0] && from <= this.view[1];
  }

  // Without an anchor, about the quote pointed at, or else the disputed moment, or else the middle.
  zoom(factor, anchor) {
    const [from, until] = this.view;
    const scale = Math.max(1 / factor, NARROWEST_US / (until - from));
    if (anchor !== undefined) return this.look(anchor - (anchor - from) * scale, anchor + (until - anchor) * scale);
    const middle = [this.cursor?.time, this.outline.moment].find((each) => this.isInView(each)) ?? (from + until) / 2;
    return this.look(middle - ((until - from) * scale) / 2, middle + ((until - from) * scale) / 2);
  }

  move(share) {
    return this.look(...this.view.map((each) => each + (this.view[1] - this.view[0]) * share));
  }

  async goHome() {
    await this.look(...this.outline.home);
    this.pointAtMoment();
  }

  pointAtMoment() {
    const { moment } = this.outline;
    const inForce = this.quotes.findLast((each) => each.time <= moment);
    const isStale = inForce?.until ? inForce.until <= moment : inForce?.endsLine && inForce.time < moment;
    this.point(isStale ? null : inForce);
  }

  // To the next quote drawn, moving the view if that lies beyond its edge.
  async step(direction) {
    await this.loading;
    const all = [...this.stretch.bars, ...this.stretch.ticks, ...this.fills.filter((each) => this.isInView(each.time))].sort((a, b) => a.time - b.time);
    if (direction < 0) all.reverse();
    const { cursor } = this;
    const isCursor = (each) => ["time", "bid", "ask", "until"].every((name) => each[name] === cursor?.[name]);
    const place = all.includes(cursor) ? all.indexOf(cursor) : all.findIndex(isCursor);
    const since = cursor?.time ?? this.view[direction > 0 ? 0 : 1] - direction;
    const next = place < 0 ? all.find((each) => (each.time - since) * direction > 0) : all[place + 1];
    if (!next) return this.move(direction / 2);
    this.point(next);
    this.spoken.textContent = this.readout.textContent;
    const half = (this.view[1] - this.view[0]) / 2;
    if (!this.isInView(next.time, next.until)) await this.look(next.time - half, next.time + half);
  }

  // Of the ticks within a few pixels, the nearest in price too, so that a spike's tip is easy to point at.
  quoteNear(left, top) {
    const { plot } = this;
    const quotes = [...this.quotes, ...this.fills].filter((each) => this.isInView(each.time, each.until));
    const across = (each) => Math.max(plot.left(each.time) - left, left - plot.left(each.until ?? each.time), 0);
    const upright = (each) => Math.min(...[each.bid ?? each.low, each.ask ?? each.high].map((price) => Math.abs(plot.top(price) - top)));
    const distance = (each) => (across(each) > SNAP_PIXELS ? 1e6 + across(each) : Math.hypot(across(each), each.until ? 0 : upright(each)));
    return quotes.map((each) => [distance(each), each]).reduce((best, each) => (each[0] < best[0] ? each : best), [Infinity, null])[1];
  }

  point(quote) {
    this.cursor = quote;
    const isAtQuote = (mark) => !quote.label && mark.at >= quote.time && mark.at < (quote.until ?? quote.time + 1);
    const marks = quote ? this.outline.marks.filter((each) => isAtQuote(each) && !(each.role === "error" && quote.isError)) : [];
    this.readout.textContent = quote ? [this.wording.quote(quote), ...marks.map((each) => each.label)].join(" · ") : "";
    this.plot.point(quote);
  }
}
