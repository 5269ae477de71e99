import type { Call } from '@passwd-keyring/api';
import type { KeyOptions } from './about.js';
import { attach, attachmentOf } from './attachments.js';
import { type Element, element } from './codec/xml.js';
import { type Database, NEW_INNER } from './database.js';
import { invalid } from './errors.js';
import { headerFor, newKey } from './format.js';
import { escapeField, UNFIT_FOR_XML } from './text.js';
import { textAt, timeIn, timeText } from './tree.js';

/** Turns a copy of a KeePass 1 database into KDBX 4, under the same password and key file. */
export async function convertToKdbx(copy: Database, options: KeyOptions, call: Call): Promise<void> {
  if (copy.header.major !== 1) throw invalid('This is a KDBX file already. Use saveAs for a copy.');
  const original = { ...copy };
  const header = headerFor(options);
  Object.assign(copy, {
    header,
    key: await newKey(header, copy.key.password, options, call),
    inner: NEW_INNER,
    metaRecords: undefined,
  });

  function converted(node: Element): Element {
    if (node.name === 'Binary')
      return attach(copy, escapeField(textAt(node, 'Key')) || 'attachment', attachmentOf(original, node));
    const time = /Time$|Changed$/.test(node.name) ? timeIn(node.text) : undefined;
    if (time) return element(node.name, timeText(time, 4));
    return {
      ...node,
      record: undefined,
      text: UNFIT_FOR_XML.test(node.text) ? escapeField(node.text) : node.text,
      children: node.children.map(converted),
    };
  }
  copy.xml = converted(copy.xml);
}
