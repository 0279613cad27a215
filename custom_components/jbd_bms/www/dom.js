// Describes elements, and makes the page match. Text only ever becomes text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

// el("button.cell", { class: "weak", onclick }, children). A child that is false or null keeps its place, so that
// its coming and going does not disturb the focus of those after it.
export function el(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, properties?.class].flat().filter(Boolean).join(" ");
  return { tag, selector, properties: { ...properties, class: names || null }, children: children.flat() };
}

export const icon = (name) => el("ha-icon", { icon: name, "aria-hidden": "true" });

export function render(parent, children) {
  children.forEach((child, index) => {
    const present = parent.childNodes[index];
    const node = child?.tag ? element(present, child) : text(present, child ? String(child) : "");
    if (!present) parent.append(node);
    else if (node !== present) present.replaceWith(node);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}

function text(present, data) {
  if (!(present instanceof Text)) return new Text(data);
  if (present.data !== data) present.data = data;
  return present;
}

function element(present, wanted) {
  const { tag, selector, properties, children } = wanted;
  const before = described.get(present)?.selector === selector ? described.get(present).properties : null;
  const create = () => (["svg", "circle"].includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag));
  const node = before ? present : create();
  for (const name of Object.keys({ ...before, ...properties })) {
    const value = properties[name] ?? null;
    if (value === (before?.[name] ?? null)) continue;
    if (name.startsWith("on")) node[name] = value;
    else if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  described.set(node, wanted);
  render(node, children);
  return node;
}
