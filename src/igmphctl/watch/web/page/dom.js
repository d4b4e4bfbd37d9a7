// Makes elements, and changes those on the page in place. Text is always set as text, never as markup.

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

export function withAttributes(made, attributes) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// True if an element has the focus, or some of the selected text. Moving it would lose either.
export function isInUse(node) {
  const selection = getSelection();
  return node.contains(document.activeElement) || (!selection.isCollapsed && selection.containsNode(node, true));
}

function updateText(shown, text) {
  const old = shown.data;
  const shorter = Math.min(old.length, text.length);
  let start = 0;
  let end = 0;
  while (start < shorter && old[start] === text[start]) start++;
  while (start + end < shorter && old.at(-1 - end) === text.at(-1 - end)) end++;
  shown.replaceData(start, old.length - start - end, text.slice(start, text.length - end));
}

function update(shown, drawn) {
  if (shown.isEqualNode(drawn)) return;
  if (shown.nodeType === Node.TEXT_NODE) return updateText(shown, drawn.data);
  for (const name of shown.getAttributeNames()) if (!drawn.hasAttribute(name)) shown.removeAttribute(name);
  for (const {name, value} of drawn.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  updateChildren(shown, [...drawn.childNodes]);
}

// Makes an element's children look like those drawn, and keeps each node that can stay. A child
// with data-key is matched by that, and any other by its position.
export function updateChildren(parent, drawn) {
  const keyOf = (node, i) => `${node.nodeName} ${node.dataset?.key ?? i}`;
  const unused = new Map([...parent.childNodes].map((node, i) => [keyOf(node, i), node]));
  const wanted = drawn.map((node, i) => {
    const shown = unused.get(keyOf(node, i));
    unused.delete(keyOf(node, i));
    if (shown) update(shown, node);
    return shown ?? node;
  });
  const kept = new Set(wanted);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    const liesAhead = next && next.compareDocumentPosition(node) === Node.DOCUMENT_POSITION_FOLLOWING;
    if (node === next || (liesAhead && isInUse(node))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

export function setText(shown, text) {
  updateChildren(shown, [document.createTextNode(text)]);
}
