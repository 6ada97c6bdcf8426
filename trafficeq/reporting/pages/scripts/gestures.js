// Panning, zooming and pointing, with a mouse, fingers or the keyboard.

/** @import { FlowMap } from "pages/flow-map.js" */
/** @import { Point } from "pages/map-data.js" */

/** @type {Record<string, Point>} */
const ARROW_KEYS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
const CLICK = 6; // pixels that a pointer may move in one

/** @param {FlowMap} map */
export function listenToPointers(map) {
  const { frame } = map;
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  let dragged = 0;

  /** @type {(event: MouseEvent) => Point} */
  const position = (event) => {
    const { left, top } = frame.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  /** @param {PointerEvent} event */
  const point = (event) => map.point(position(event), event.pointerType === "touch" ? 18 : 7);

  frame.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    frame.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, position(event));
    dragged = 0;
  });
  // One pointer pans. Two also zoom, by the change in the distance between them.
  frame.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return void point(event);
    const [[x, y], [oldX, oldY]] = [position(event), before];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    dragged += Math.hypot(x - oldX, y - oldY);
    pointers.set(event.pointerId, [x, y]);
    if (!other) return map.move([x, y], 1, [x - oldX, y - oldY]);
    /** @type {(u: number, v: number) => number} */
    const apart = (u, v) => Math.hypot(u - other[0], v - other[1]) || 1;
    const factor = apart(x, y) / apart(oldX, oldY);
    map.move([(oldX + other[0]) / 2, (oldY + other[1]) / 2], factor, [(x - oldX) / 2, (y - oldY) / 2]);
  });
  frame.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && dragged < CLICK) map.onClick(point(event), position(event));
  });
  frame.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  frame.addEventListener("pointerleave", (event) => event.pointerType === "touch" || map.hideTip());
  frame.addEventListener("dblclick", (event) => map.zoomsOnDoubleClick && map.move(position(event), 2));

  /** @param {WheelEvent} event */
  const turnWheel = (event) => {
    // A reader who scrolls past a map has not asked to zoom it.
    const isHeld = document.activeElement === frame && (map.scene.camera.zoom > 1 || event.deltaY < 0);
    if (!(map.fillsWindow || event.ctrlKey || isHeld)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    // A pinch on a touchpad comes as small steps with Ctrl.
    map.move(position(event), Math.exp(-pixels * (event.ctrlKey && Math.abs(pixels) < 50 ? 0.01 : 0.003)));
  };
  frame.addEventListener("wheel", turnWheel, { passive: false });
}

/** @param {FlowMap} map */
export function listenToKeys(map) {
  for (const button of map.figure.querySelectorAll("button")) {
    const factor = Number(button.dataset.zoom);
    if (factor >= 0)
      button.addEventListener("click", () => (factor ? map.move(map.middle, factor) : map.moveTo(map.scene.home)));
  }
  map.frame.addEventListener("keydown", (event) => {
    const [factor, shift] = [{ "+": 2, "=": 2, "-": 0.5 }[event.key], ARROW_KEYS[event.key]];
    if (event.ctrlKey || event.metaKey || !(factor || shift)) return;
    event.preventDefault();
    map.move(map.middle, factor ?? 1, shift);
  });
}
