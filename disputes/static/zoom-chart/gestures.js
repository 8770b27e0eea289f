// The mouse, fingers and keys, as calls on a panel.
export const ZOOM = 3;
const WHEEL_PIXELS_A_DOUBLING = 140;

export function listen(surface, panel) {
  const pressed = new Map();
  const place = (event) => {
    const box = panel.plot.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  // On the quote pointed at, since a pixel may span hours and a spike a second.
  const anchor = (event) => {
    const [left, top] = place(event);
    const quote = panel.quoteNear(left, top);
    return quote && !quote.until && Math.abs(panel.plot.left(quote.time) - left) < 12 ? quote.time : panel.plot.timeAt(left);
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, place(event)[0]);
    panel.point(panel.quoteNear(...place(event)));
  });
  surface.addEventListener("pointermove", (event) => {
    const [left, top] = place(event);
    if (!pressed.has(event.pointerId)) return panel.point(panel.quoteNear(left, top));
    const before = pressed.get(event.pointerId);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    if (other === undefined) panel.move((before - left) / panel.plot.chart.chartArea.width);
    else panel.zoom(Math.max(Math.abs(left - other), 20) / Math.max(Math.abs(before - other), 20), panel.plot.timeAt(other));
    pressed.set(event.pointerId, left);
  });
  for (const name of ["pointerup", "pointercancel"]) surface.addEventListener(name, (event) => pressed.delete(event.pointerId));
  surface.addEventListener("dblclick", (event) => panel.zoom(event.shiftKey ? 1 / ZOOM : ZOOM, anchor(event)));

  // Until the chart is clicked the wheel scrolls the page. A touchpad's pinch arrives with Ctrl.
  const wheel = (event) => {
    if (document.activeElement !== surface && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaMode ? 40 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) panel.move((event.deltaX * pixels) / surface.clientWidth);
    else panel.zoom(2 ** Math.max(-2, Math.min(2, (-event.deltaY * pixels) / WHEEL_PIXELS_A_DOUBLING)), anchor(event));
  };
  surface.addEventListener("wheel", wheel, { passive: false });

  const [zoomIn, zoomOut] = [() => panel.zoom(ZOOM), () => panel.zoom(1 / ZOOM)];
  const keys = {
    "+": zoomIn,
    "=": zoomIn,
    ArrowUp: zoomIn,
    "-": zoomOut,
    ArrowDown: zoomOut,
    ArrowLeft: () => panel.step(-1),
    ArrowRight: () => panel.step(1),
    PageUp: () => panel.move(-0.5),
    PageDown: () => panel.move(0.5),
    Home: () => panel.goHome(),
  };
  surface.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
}
