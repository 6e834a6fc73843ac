// Small helpers for the document. Words only ever enter it as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
  return node;
}

export function html(tag, attributes = {}, ...children) {
  const node = set(document.createElement(tag), attributes);
  node.append(...children);
  return node;
}

export function svg(tag, attributes = {}, ...children) {
  const node = set(document.createElementNS(SVG, tag), attributes);
  node.append(...children);
  return node;
}

export function icon(name) {
  return svg("svg", { class: "icon", "aria-hidden": true }, svg("use", { href: `/static/icons.svg#${name}` }));
}

/** Sets a node's text, but only if it differs, because a screen reader would read a live region out again. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Enables or disables a button. Unlike `disabled`, this lets it keep the keyboard's focus. */
export function setEnabled(button, enabled) {
  set(button, { "aria-disabled": !enabled });
}

export function onPress(button, action) {
  button.addEventListener("click", () => {
    if (button.getAttribute("aria-disabled") !== "true") action();
  });
  return button;
}

/** Returns a function that calls `draw` only when its arguments differ from last time's. */
export function whenChanged(draw) {
  let last;
  return (...values) => {
    const key = JSON.stringify(values);
    if (key !== last) draw(...values);
    last = key;
  };
}

/** Follows one finger or the mouse. `start` may return false to leave the touch alone. */
export function onDrag(node, { start = () => true, move, end = () => {} }) {
  let pointer = null;
  node.addEventListener("pointerdown", (event) => {
    if (pointer !== null || event.button !== 0 || !start(event)) return;
    pointer = event.pointerId;
    node.setPointerCapture(pointer);
    move(event);
  });
  node.addEventListener("pointermove", (event) => {
    if (event.pointerId === pointer) move(event);
  });
  for (const type of ["pointerup", "pointercancel", "lostpointercapture"]) {
    node.addEventListener(type, (event) => {
      if (event.pointerId !== pointer) return;
      pointer = null;
      end();
    });
  }
}

/** Where a pointer is, in the coordinates of an SVG element. */
export function pointIn(node, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(node.getScreenCTM().inverse());
}
