// Draws a stretch of quotes with Chart.js. Shapes and dashes tell its parts apart, as in the fixed image.
const MARKS = {
  trigger: { pointStyle: "circle", pointRadius: 8, colour: "ink", isHollow: true },
  error: { pointStyle: "crossRot", pointRadius: 8, pointBorderWidth: 2.5, colour: "error" },
  best: { pointStyle: "triangle", pointRadius: 7, colour: "best" },
  nearest: { pointStyle: "rect", pointRadius: 7, colour: "ink", isHollow: true },
  fill: { pointStyle: "rectRot", pointRadius: 6, colour: "ink" },
};
export const DASHES = [[7, 4], [10, 3, 2, 3], [2, 3]];
const PIXELS_A_DOT = 6;
const PIXELS_A_TIME = 95;

export class Plot {
  constructor(canvas, outline, wording) {
    Object.assign(this, { canvas, outline, wording, view: outline.home, stretch: { ticks: [], bars: [], blanks: [] } });
    const timeTicks = (scale) => {
      const ticks = wording.axis(this.view, Math.max(2, (scale.chart.width - 60) / PIXELS_A_TIME));
      const fits = ({ time, label }) => ((this.view[1] - time) / (this.view[1] - this.view[0])) * (scale.chart.width - 60) > label.length * 4;
      this.labels = new Map(ticks.map((each) => [this.x(each.time), fits(each) ? each.label : ""]));
      scale.ticks = [...this.labels.keys()].map((value) => ({ value }));
    };
    // Chart.js would make room for the outer labels, and the plot would jump as they come and go.
    const steady = (scale) => Object.assign(scale, { paddingLeft: 0, paddingRight: 0 });
    const price = (value) => wording.price(value.toFixed(outline.digits));
    this.chart = new Chart(canvas, {
      type: "line",
      data: { datasets: [] },
      options: {
        animation: false,
        parsing: false,
        maintainAspectRatio: false,
        events: [],
        layout: { autoPadding: false, padding: { top: 6, right: 4 } },
        plugins: { legend: { display: false }, tooltip: { enabled: false } },
        scales: {
          x: { type: "linear", afterBuildTicks: timeTicks, afterFit: steady, ticks: { maxRotation: 0, autoSkip: false, callback: (value) => this.labels.get(value) } },
          y: { ticks: { precision: outline.digits, includeBounds: false, maxTicksLimit: 8, callback: price } },
        },
      },
      plugins: [{ beforeDatasetsDraw: () => this.drawBehind(), afterDatasetsDraw: () => this.drawCursor() }],
    });
  }

  x(time) {
    return (time - this.outline.home[0]) / 1000;
  }

  // In pixels from the canvas's corner.
  left(time) {
    return this.chart.scales.x.getPixelForValue(this.x(time));
  }

  top(price) {
    return this.chart.scales.y.getPixelForValue(Number(price));
  }

  timeAt(left) {
    return this.outline.home[0] + this.chart.scales.x.getValueForPixel(left) * 1000;
  }

  draw(view, stretch) {
    const style = getComputedStyle(this.canvas);
    const names = ["ink", "quiet", "grid", "blank", "bid", "ask", "error", "best"];
    const colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--zoom-${name}`).trim()]));
    Object.assign(this, { view, stretch, colours });
    const { x, y } = this.chart.options.scales;
    [x.min, x.max] = view.map((each) => this.x(each));
    [y.min, y.max] = this.priceRange();
    for (const scale of [x, y]) {
      scale.ticks.color = colours.quiet;
      scale.ticks.font = { family: style.fontFamily, size: 12 };
      scale.grid.color = scale.border.color = colours.grid;
    }
    this.chart.data.datasets = [...this.marks(), ...this.levels(), this.line("bid", 1.6), this.line("ask", 1.2)];
    this.chart.update();
  }

  point(quote) {
    this.cursor = quote;
    this.chart.draw();
  }

  isInView(from, until = from) {
    return until >= this.view[0] && from <= this.view[1];
  }

  priceRange() {
    const { ticks, bars } = this.stretch;
    const drawn = ticks.filter((each, place) => this.isInView(each.time, each.endsLine ? each.time : ticks[place + 1]?.time));
    const prices = [
      ...drawn.flatMap((each) => [each.bid, each.ask]),
      ...bars.filter((each) => this.isInView(each.time, each.until)).flatMap((each) => [each.low, each.high]),
      ...this.outline.marks.filter((each) => each.price !== null && this.isInView(each.at)).map((each) => each.price),
    ].map(Number);
    // Close up, a far level would flatten the quotes.
    const [least, most] = [Math.min(...prices), Math.max(...prices)];
    const isWide = this.view[1] - this.view[0] >= this.outline.home[1] - this.outline.home[0];
    const isNear = (level) => !prices.length || isWide || Math.abs(level - (least + most) / 2) <= most - least;
    prices.push(...this.outline.levels.map((each) => Number(each.price)).filter(isNear));
    if (!prices.length) return [this.chart.scales.y.min, this.chart.scales.y.max];
    const [low, high] = [Math.min(...prices), Math.max(...prices)];
    const padding = Math.max((high - low) / 12, 3 * 10 ** -this.outline.digits);
    return [low - padding, high + padding];
  }

  line(side, borderWidth) {
    const data = this.stretch.ticks.flatMap((tick) => {
      const point = { x: this.x(tick.time), y: Number(tick[side]) };
      return tick.endsLine ? [point, { x: point.x, y: null }] : [point];
    });
    return { data, borderWidth, pointRadius: 0, stepped: true, clip: 0, borderColor: this.colours[side] };
  }

  levels() {
    return this.outline.levels.map((level, place) => ({
      data: this.view.map((time) => ({ x: this.x(time), y: Number(level.price) })),
      borderColor: this.colours[level.name === "best" ? "best" : "ink"],
      borderDash: DASHES[place % DASHES.length],
      borderWidth: 1,
      pointRadius: 0,
      clip: 0,
    }));
  }

  marks() {
    const errors = this.stretch.ticks.filter((each) => each.isError);
    const marks = [...this.outline.marks, ...errors.map((each) => ({ role: "error", at: each.time, price: this.erringSide(each) }))];
    return Object.entries(MARKS).map(([role, { colour, isHollow, ...shape }]) => ({
      data: marks.filter((each) => each.role === role && this.isInView(each.at)).map((each) => ({ x: this.x(each.at), y: Number(each.price) })),
      showLine: false,
      clip: false,
      pointBorderWidth: 1.5,
      borderColor: this.colours[colour],
      backgroundColor: isHollow ? "transparent" : this.colours[colour],
      ...shape,
    }));
  }

  // The side that the verdict marked, so that one quote gets one cross.
  erringSide(tick) {
    return this.outline.marks.some((each) => each.role === "error" && each.price === tick.ask) ? tick.ask : tick.bid;
  }

  within(paint) {
    const { ctx, chartArea: area } = this.chart ?? {};
    if (!this.colours) return;
    ctx.save();
    ctx.beginPath();
    ctx.rect(area.left, area.top, area.width, area.height);
    ctx.clip();
    paint(ctx, area);
    ctx.restore();
  }

  drawBehind() {
    this.within((ctx, area) => {
      ctx.fillStyle = this.colours.blank;
      for (const [from, until] of this.stretch.blanks) ctx.fillRect(this.left(from), area.top, this.left(until) - this.left(from), area.height);
      ctx.fillStyle = this.colours.ask;
      for (const bar of this.stretch.bars) {
        const [left, top] = [this.left(bar.time), this.top(bar.high)];
        const width = this.left(bar.until) - left;
        ctx.fillRect(left, top - 0.75, Math.max(width > 4 ? width - 1.5 : width, 1), this.top(bar.low) - top + 1.5);
      }
      this.drawDots(ctx);
      for (const mark of this.outline.marks.filter((each) => each.price === null)) this.upright(ctx, area, mark.at, "ink", [2, 3]);
    });
  }

  // On every tick where there is room, and on one that stands alone. Chart.js is slow to size points one by one.
  drawDots(ctx) {
    const { ticks, count } = this.stretch;
    const hasRoom = count * PIXELS_A_DOT < this.chart.width;
    for (const tick of ticks.filter((each, place) => hasRoom || (each.endsLine && (ticks[place - 1]?.endsLine ?? true)))) {
      for (const side of ["ask", "bid"]) this.dot(ctx, tick.time, tick[side], side, 2.5);
    }
  }

  drawCursor() {
    const quote = this.cursor;
    if (!quote) return;
    this.within((ctx, area) => {
      const time = quote.until ? (Math.max(quote.time, this.view[0]) + Math.min(quote.until, this.view[1])) / 2 : quote.time;
      this.upright(ctx, area, time, "quiet", []);
      for (const price of [quote.bid ?? quote.low, quote.ask ?? quote.high]) this.dot(ctx, time, price, "ink", 3.5);
    });
  }

  dot(ctx, time, price, colour, radius) {
    ctx.fillStyle = this.colours[colour];
    ctx.beginPath();
    ctx.arc(this.left(time), this.top(price), radius, 0, 2 * Math.PI);
    ctx.fill();
  }

  upright(ctx, area, time, colour, dashes) {
    ctx.strokeStyle = this.colours[colour];
    ctx.lineWidth = 1;
    ctx.setLineDash(dashes);
    ctx.beginPath();
    ctx.moveTo(this.left(time), area.top);
    ctx.lineTo(this.left(time), area.bottom);
    ctx.stroke();
  }
}
