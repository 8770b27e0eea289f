// Puts a chart that zooms in the place of each fixed image. If anything fails, the image stays.
import { element } from "./elements.js";
import { Panel, load } from "./panel.js";

let library;

function loadLibrary(src) {
  library ??= window.Chart
    ? Promise.resolve()
    : new Promise((onload, onerror) => document.head.append(Object.assign(element("script"), { src, onload, onerror })));
  return library;
}

async function start(root) {
  try {
    const [outline] = await Promise.all([load(root.dataset.quotes), loadLibrary(root.dataset.library)]);
    const panels = outline.panels.map((each) => new Panel(root.dataset.quotes, each, outline.words));
    await Promise.all(panels.map((each) => each.prepare()));
    root.append(...panels.map((each) => each.root));
    for (const text of [outline.words.source, outline.words.clock]) root.append(element("p", { class: "zoom-note" }, text));
    for (const panel of panels) panel.show();
    // Only the image has the margin level.
    root.classList.toggle("zoom-replaces-image", !outline.panels.some((each) => each.has_margin));
  } catch (error) {
    root.replaceChildren(...(error.cause ? [element("p", { class: "zoom-note" }, error.cause)] : []));
  }
}

for (const root of document.querySelectorAll(".zoom-chart")) {
  const folded = root.closest("details:not([open])");
  if (folded) folded.addEventListener("toggle", () => start(root), { once: true });
  else start(root);
}
