// The chart as text: its legend, its summary and its table.
import { element } from "./elements.js";
import { DASHES } from "./plot.js";
import { fill } from "./wording.js";

const MOST_ROWS = 200;

export function legend(outline, stretch, words) {
  const keys = [
    ...(stretch.ticks.length ? [["bid", words.bid], ["ask", words.ask]] : []),
    ...(stretch.bars.length ? [["bars", words.bars]] : []),
    ...outline.levels.map((each, place) => [`level-${place % DASHES.length}${each.name === "best" ? " zoom-key-green" : ""}`, each.label]),
    ...outline.marks.filter((each) => each.at >= stretch.from && each.at <= stretch.until).map((each) => [each.role, each.label]),
  ];
  if (stretch.ticks.some((each) => each.isError) && !keys.some(([key]) => key === "error")) keys.push(["error", words.error]);
  if (stretch.blanks.length) keys.push(["blank", words.blank]);
  const once = new Map(keys.map(([key, label]) => [label, key]));
  return [...once].map(([label, key]) => element("li", {}, element("span", { class: `zoom-key zoom-key-${key}`, "aria-hidden": true }), label));
}

export function summary(stretch, quotes, wording) {
  const { words } = wording;
  const places = stretch.until - stretch.from < 60e6 ? 3 : 0;
  const sentences = [fill(words.range, { start: wording.moment(stretch.from, places), end: wording.moment(stretch.until, places) })];
  if (stretch.count) {
    const isWhole = quotes.filter((each) => !each.until).length === stretch.count;
    sentences.push(fill(isWhole ? words.every : words.thinned, { count: wording.count(stretch.count) }));
  }
  const prices = quotes.flatMap((each) => [each.bid ?? each.low, each.ask ?? each.high]).sort((a, b) => a - b);
  if (prices.length) sentences.push(fill(words.between, { low: wording.price(prices[0]), high: wording.price(prices.at(-1)) }));
  else if (stretch.blanks.some(([from, until]) => from === stretch.from && until === stretch.until)) sentences.push(words.nothing);
  return sentences.join(" ");
}

export function table(quotes, marks, wording) {
  const { words } = wording;
  if (quotes.length > MOST_ROWS) return element("p", { class: "zoom-note" }, fill(words.tooMany, { count: MOST_ROWS }));
  const cells = (each) => {
    if (each.label) return [wording.moment(each.time), "", "", each.label];
    if (!each.until) return [wording.moment(each.time), wording.price(each.bid), wording.price(each.ask), each.isError ? words.error : ""];
    return [`${wording.moment(each.time, 0)} – ${wording.clock(each.until, 0)}`, `${wording.price(each.low)} – ${wording.price(each.high)}`, "", words.bars];
  };
  const rows = [...quotes, ...marks.map((each) => ({ time: each.at, label: each.label }))].sort((a, b) => a.time - b.time).map(cells);
  const head = [words.time, words.bid, words.ask, words.note].map((text) => element("th", { scope: "col" }, text));
  const row = ([time, ...rest]) => element("tr", {}, element("th", { scope: "row" }, time), ...rest.map((text) => element("td", {}, text)));
  return element("table", {}, element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...rows.map(row)));
}
