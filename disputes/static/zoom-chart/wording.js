// Times are microseconds since 1970. Prices stay the server's decimal strings: a number only ever places one.
const MS = 1000;
const SECOND = 1000 * MS;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500].map((each) => each * MS),
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((each) => each * unit)),
  ...[1, 2, 3, 6, 12].map((each) => each * HOUR),
  ...[1, 2, 4, 7, 14, 28, 91, 364].map((each) => each * DAY),
];

export const fill = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => values[name]);

export class Wording {
  constructor(words, offsets) {
    Object.assign(this, { words, offsets });
    const format = (options) => new Intl.DateTimeFormat(words.locale, { timeZone: "UTC", day: "numeric", month: "short", ...options });
    this.shortDay = format({});
    this.longDay = format({ year: "numeric" });
  }

  price(text) {
    return text.replace(".", this.words.decimal).replace("-", "−");
  }

  count(number) {
    return number.toLocaleString(this.words.locale);
  }

  offset(time) {
    const [, ahead, name] = this.offsets.findLast(([since]) => since <= time) ?? this.offsets[0];
    return { ahead, name };
  }

  // A date whose UTC fields read as the platform's clock.
  wall(time) {
    return new Date(Math.floor((time + this.offset(time).ahead) / MS));
  }

  clock(time, places) {
    const fraction = String(time % SECOND).padStart(6, "0").slice(0, places);
    return this.wall(time).toISOString().slice(11, 19) + (places ? this.words.decimal + fraction : "");
  }

  moment(time, places = time % MS ? 6 : 3) {
    return `${this.longDay.format(this.wall(time))} ${this.clock(time, places)} (${this.offset(time).name})`;
  }

  // Round times of the platform's clock, each with its label.
  axis([from, until], most) {
    const step = STEPS.find((each) => (until - from) / each <= most) ?? STEPS.at(-1);
    const ticks = [];
    for (const [place, [since, ahead]] of this.offsets.entries()) {
      const last = Math.min(until, (this.offsets[place + 1]?.[0] ?? Infinity) - 1);
      const first = Math.max(from, since) + ahead;
      for (let time = first + ((step - (first % step)) % step) - ahead; time <= last; time += step) {
        const clock = step < MINUTE ? this.clock(time, step < SECOND ? 3 : 0) : this.clock(time, 0).slice(0, 5);
        ticks.push({ time, label: (time + ahead) % DAY || step < MINUTE ? clock : this.shortDay.format(this.wall(time)) });
      }
    }
    return ticks;
  }

  quote(quote) {
    const { words } = this;
    if (quote.label) return `${this.moment(quote.time)} · ${quote.label}`;
    if (quote.until) {
      const range = `${words.bars}: ${this.price(quote.low)} – ${this.price(quote.high)}`;
      return `${this.moment(quote.time, 0)} – ${this.moment(quote.until, 0)} · ${range}`;
    }
    const prices = ["bid", "ask"].map((side) => `${words[side]}\u00a0${this.price(quote[side])}`);
    return [this.moment(quote.time), ...prices, ...(quote.isError ? [words.error] : [])].join(" · ");
  }
}
