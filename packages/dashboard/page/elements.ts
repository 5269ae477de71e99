// Text becomes a text node here, and nothing on the page is ever parsed as HTML.

export type Content = Node | string;

export function element(tag: string, className: string, ...children: Content[]): HTMLElement {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Marks that reorder text are spelt out, so that one name cannot pass for another. */
export const spelt = (text: string): string =>
  text.replace(
    /[\0-\x1f\u2028-\u202e\u2066-\u2069]/g,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export const code = (text: string): HTMLElement => element('code', '', spelt(text));

export const badge = (text: string, tone: 'good' | 'warning' | 'failure' | ''): HTMLElement =>
  element('span', `badge ${tone}`, text);

export const quiet = (text: string): HTMLElement => element('span', 'quiet', text);

export interface TableRow {
  /** Tells it from the others, from one drawing to the next. */
  key: unknown[];
  /** The first is the row's heading. */
  cells: Content[];
}

/** On a narrow screen each row is a card, and each cell shows its column's heading. */
export function table(headings: string[], rows: TableRow[]): HTMLElement {
  function rowOf({ key, cells: [first = '', ...rest] }: TableRow): HTMLElement {
    const cells = rest.map((content, at) => {
      const cell = element('td', '', element('div', '', content));
      cell.dataset.heading = headings[at + 1];
      return cell;
    });
    const row = element('tr', '', Object.assign(element('th', '', first), { scope: 'row' }), ...cells);
    row.dataset.key = JSON.stringify(key);
    return row;
  }
  const head = element('thead', '', element('tr', '', ...headings.map((heading) => element('th', '', heading))));
  return element('table', '', head, element('tbody', '', ...rows.map(rowOf)));
}

export function section(id: string, title: Content[], ...content: Content[]): HTMLElement {
  const made = element('section', '', element('h2', '', ...title), ...content);
  made.id = id;
  return made;
}

export const note = (...content: Content[]): HTMLElement => element('p', 'quiet', ...content);

const keyOf = (node: Node): string =>
  node instanceof HTMLElement ? `${node.tagName} ${node.id} ${node.dataset.key}` : 'text';

function patch(old: Node, fresh: Node): void {
  if (old instanceof Element && fresh instanceof Element) {
    // Whether a list is open is the reader's choice.
    for (const name of new Set(
      [...old.getAttributeNames(), ...fresh.getAttributeNames()].filter((each) => each !== 'open'),
    )) {
      const value = fresh.getAttribute(name);
      if (value === null) old.removeAttribute(name);
      else if (value !== old.getAttribute(name)) old.setAttribute(name, value);
    }
    patchChildren(old, fresh);
  } else if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
}

/** Changes only what differs, so that scrolling, focus and a selection outlast a drawing. */
export function patchChildren(old: Element, fresh: Element): void {
  const spare = new Map<string, ChildNode[]>();
  for (const child of old.childNodes) spare.set(keyOf(child), [...(spare.get(keyOf(child)) ?? []), child]);
  const pairs = [...fresh.childNodes].map((child) => ({ child, kept: spare.get(keyOf(child))?.shift() }));
  // First, so that those that stay need not move.
  for (const child of [...spare.values()].flat()) child.remove();
  let next = old.firstChild;
  for (const { child, kept } of pairs) {
    if (kept) patch(kept, child);
    if (kept && kept === next) next = kept.nextSibling;
    else old.insertBefore(kept ?? child, next);
  }
}
