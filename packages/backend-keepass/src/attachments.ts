// An attachment's bytes are in the inner header (KDBX 4), in Meta (KDBX 3), or in the entry itself (before that).
import { gunzipSync } from 'node:zlib';
import { KeyringError } from '@passwd-keyring/api';
import type { Field } from './codec/bytes.js';
import { type Element, element, walk } from './codec/xml.js';
import { type Database, INNER, metaOf } from './database.js';
import { childOf, childrenOf, editChild } from './tree.js';

const LARGEST = 256 * 1024 * 1024;
/** An inner attachment's first byte says whether it is kept protected in memory. */
const PROTECTED = Buffer.of(1);

const poolOf = ({ inner }: Database): Field[] => inner.filter(({ type }) => type === INNER.attachment);

function bytesIn(node: Element | undefined): Buffer | undefined {
  const bytes = node && (node.secret ?? Buffer.from(node.text, 'base64'));
  return bytes?.length && node?.attributes?.Compressed?.toLowerCase() === 'true' && !node.secret
    ? gunzipSync(bytes, { maxOutputLength: LARGEST })
    : bytes;
}

/** The bytes that an entry's `Binary` has or points at. */
export function attachmentOf(database: Database, pair: Element): Buffer {
  const value = childOf(pair, 'Value');
  const ref = value?.attributes?.Ref;
  let bytes: Buffer | undefined;
  try {
    if (ref === undefined) bytes = bytesIn(value);
    else if (database.header.major === 4) bytes = poolOf(database)[Number(ref)]?.data.subarray(1);
    else
      bytes = bytesIn(
        childrenOf(childOf(metaOf(database), 'Binaries'), 'Binary').find(({ attributes }) => attributes?.ID === ref),
      );
  } catch {
    // It does not decompress, or not to a size that a vault can have.
  }
  if (!bytes)
    throw new KeyringError('CORRUPT', 'An attachment is missing or damaged.', {
      hint: 'Restore the database from a backup.',
    });
  return bytes;
}

/** Stores the bytes in a draft, and returns the `Binary` for an entry. */
export function attach(draft: Database, name: string, bytes: Buffer): Element {
  const pair = (value: Element): Element => element('Binary', [element('Key', name), value]);
  const [{ major }, meta] = [draft.header, metaOf(draft)];
  if (major === 4) {
    // Some versions of KeePassXC lose count when two are alike.
    const known = poolOf(draft).findIndex(({ data }) => data.subarray(1).equals(bytes));
    if (known < 0) draft.inner = [...draft.inner, { type: INNER.attachment, data: Buffer.concat([PROTECTED, bytes]) }];
    return pair(element('Value', '', { Ref: String(known < 0 ? poolOf(draft).length - 1 : known) }));
  }
  if (major < 3 || !meta) return pair(element('Value', bytes.toString('base64')));
  const pool = editChild(meta, 'Binaries');
  const ID = String(
    pool.children.reduce((next, { attributes }) => Math.max(next, Number(attributes?.ID ?? -1) + 1), 0),
  );
  pool.children.push(element('Binary', bytes.toString('base64'), { ID }));
  return pair(element('Value', '', { Ref: ID }));
}

/**
 * Leaves out of a save the attachments that nothing points at any more. Readers know them by their place, so those
 * that move up get stand-ins for their references.
 */
export function* dropUnused(saved: Database, standIns: Map<Element, Element>): Generator<void, void> {
  const meta = metaOf(saved);
  const pool = poolOf(saved);
  if (pool.length === 0 && !childOf(meta, 'Binaries')?.children.length) return;
  const references: Element[] = [];
  yield* walk(saved.xml, (node) => node.attributes?.Ref !== undefined && references.push(node));
  const used = new Set(references.map(({ attributes }) => attributes?.Ref));
  const places = new Map<string | undefined, number>();
  const keep = (id: string | undefined): boolean => used.has(id) && Boolean(places.set(id, places.size));
  if (saved.header.major < 4 && meta) {
    const binaries = editChild(meta, 'Binaries');
    binaries.children = binaries.children.flatMap((node) => {
      if (node.name !== 'Binary') return node;
      return keep(node.attributes?.ID)
        ? { ...node, attributes: { ...node.attributes, ID: String(places.size - 1) } }
        : [];
    });
  } else {
    saved.inner = saved.inner.filter((field) => field.type !== INNER.attachment || keep(String(pool.indexOf(field))));
  }
  for (const node of references) {
    const place = node.name === 'Value' ? places.get(node.attributes?.Ref) : undefined;
    if (place !== undefined) standIns.set(node, { ...node, attributes: { ...node.attributes, Ref: String(place) } });
  }
}
