// Finds secret values in bytes, in the forms that programs print them in.
import { isUtf8 } from 'node:buffer';
import type { NamedValue } from '@passwd-keyring/secrets/front-end';

/** In bytes. A shorter value turns up in ordinary text by chance. */
export const SHORTEST = 6;
/** For one line of a value that has several. */
const SHORTEST_LINE = 8;
const PEM_ARMOUR = /^-----(BEGIN|END) /;
const LINE_BREAKS = [0x0a, 0x0d];
/** Nearly every line ends in letters that could begin some base64, and must not wait for the next line. */
const FIRST_BREAK = 4;

const GRAM = 4;
const LONGEST_STRIDE = 8;
const FILTER_BITS = 19;

export interface Match {
  name: string;
  start: number;
  end: number;
}

export interface Findings {
  /** By their start, and the longest first. They may overlap. */
  matches: Match[];
  /** From here on, the bytes could be the beginning of a value. */
  tail: number;
}

interface Form {
  bytes: Buffer;
  /** Whether lines may break anywhere in it, as `base64` breaks them. */
  mayWrap: boolean;
}

interface Pattern extends Form {
  name: string;
}

const hexOf = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, '0');

/** JavaScript's, and then Python's, PHP's and Go's. */
function jsonForms(text: string): string[] {
  const plain = JSON.stringify(text).slice(1, -1);
  const escaping = (pattern: RegExp): string => plain.replace(pattern, (found) => `\\u${hexOf(found, 4)}`);
  const ascii = escaping(/[^\0-\x7f]/g);
  return [plain, ascii, ascii.replaceAll('/', '\\/'), escaping(/[<>&]/g)];
}

/** Encoders differ in the marks that they leave, in how they write a space, and in the case of their digits. */
function urlForms(text: string): string[] {
  const usual = encodeURIComponent(text);
  const strict = usual.replace(/[!'()*]/g, (mark) => `%${hexOf(mark, 2).toUpperCase()}`);
  const asPassword = Object.assign(new URL('http://host'), { password: text }).password;
  const ofForm = new URLSearchParams({ '': text }).toString().slice(1);
  const lowerCase = strict.replace(/%../g, (code) => code.toLowerCase());
  const variants = [strict.replaceAll('%20', '+'), strict.replaceAll('%2F', '/'), lowerCase];
  return [usual, strict, ...variants, encodeURI(text), asPassword, ofForm];
}

/** Inside a longer text, as in `user:password`, a value starts at any of three places in a group of bytes. */
function base64Forms(bytes: Buffer): Form[] {
  const inside = [0, 1, 2].map((before) => {
    const text = Buffer.concat([Buffer.alloc(before), bytes]).toString('base64');
    // The characters at each end also depend on the neighbours.
    return text.slice(Math.ceil((before * 4) / 3), Math.floor(((before + bytes.length) * 4) / 3));
  });
  const whole = bytes.toString('base64');
  const forms = [whole, whole.replace(/=+$/, ''), ...inside];
  const forUrls = forms.map((form) => form.replaceAll('+', '-').replaceAll('/', '_'));
  // What is still found if a line breaks too early in the whole.
  const rests = inside.map((form) => form.slice(FIRST_BREAK - 1));
  const wrapping = new Set([...inside, ...rests]);
  return [...forms, ...forUrls, ...rests].map((form) => ({ bytes: Buffer.from(form), mayWrap: wrapping.has(form) }));
}

function textForms(text: string): string[] {
  // A logger may put something before each line.
  const lines = text
    .split(/\r?\n/)
    .map((line) => line.trim())
    .filter((line) => line.length >= SHORTEST_LINE && !PEM_ARMOUR.test(line));
  return [text, text.trim(), ...lines, ...jsonForms(text), ...urlForms(text)];
}

function formsOf(bytes: Buffer): Form[] {
  const text = isUtf8(bytes) ? bytes.toString() : undefined;
  const raw = [bytes, ...(text === undefined ? [] : textForms(text).map((form) => Buffer.from(form)))];
  // A terminal puts a carriage return before each line feed.
  const onTerminal = raw.map((form) => Buffer.from(form.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'));
  const asUtf16 = text === undefined ? [] : [Buffer.from(text, 'utf16le').subarray(0, -1)];
  const exact = [...raw, ...onTerminal, ...asUtf16].map((form) => ({ bytes: form, mayWrap: false }));
  return [...exact, ...base64Forms(bytes)].filter((form) => form.bytes.length >= SHORTEST);
}

/** Each way in which its first bytes may be written. */
function headsOf({ bytes, mayWrap }: Form, length: number): Buffer[] {
  const head = bytes.toString('latin1', 0, length);
  const places = mayWrap ? Array.from({ length: length - FIRST_BREAK }, (_, at) => at + FIRST_BREAK) : [];
  const broken = places.flatMap((at) => ['\n', '\r\n'].map((end) => head.slice(0, at) + end + head.slice(at)));
  return [head, ...broken].map((each) => Buffer.from(each, 'latin1'));
}

const slotOf = (gram: number): number => Math.imul(gram, 0x9e3779b1) >>> (32 - FILTER_BITS);

/** Where the form ends, if it is at `start` as far as the bytes go. That is past their end if it is unfinished. */
function endOf({ bytes: wanted, mayWrap }: Form, bytes: Buffer, start: number): number | undefined {
  let at = start;
  for (let index = 0; index < wanted.length; index++, at++) {
    if (mayWrap && index >= FIRST_BREAK) {
      const last = at + LINE_BREAKS.length;
      while (at < last && LINE_BREAKS.includes(bytes[at] as number)) at++;
    }
    if (at >= bytes.length) return bytes.length + 1;
    if (bytes[at] !== wanted[index]) return undefined;
  }
  return at;
}

function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/**
 * It looks at four bytes in every `stride`, which is short enough that each pattern has one such look among its first
 * bytes. Nearly all looks end at a filter, so the time hardly depends on how many values there are.
 */
export class Search {
  /** The names of values that are not looked for. An empty one is no secret. */
  readonly tooShort: string[];
  readonly #stride: number;
  readonly #filter = new Uint8Array(2 ** FILTER_BITS);
  readonly #byGram = new Map<number, { pattern: Pattern; offset: number }[]>();
  readonly #byFirstByte = new Map<number | undefined, Pattern[]>();

  constructor(values: NamedValue[]) {
    const all = values.map(([name, value]) => ({ name, bytes: Buffer.from(value) }));
    const short = all.filter(({ bytes }) => bytes.length > 0 && bytes.length < SHORTEST);
    this.tooShort = [...new Set(short.map(({ name }) => name))];

    const patterns = new Map<string, Pattern>();
    for (const { name, bytes: value } of all.filter(({ bytes }) => bytes.length >= SHORTEST)) {
      for (const form of formsOf(value)) {
        const key = form.bytes.toString('latin1');
        if (!patterns.has(key)) patterns.set(key, { name, ...form });
      }
    }
    this.#stride = [...patterns.keys()].reduce((most, key) => Math.min(most, key.length - GRAM + 1), LONGEST_STRIDE);
    for (const pattern of patterns.values()) {
      addTo(this.#byFirstByte, pattern.bytes[0], pattern);
      const heads = headsOf(pattern, this.#stride + GRAM - 1);
      for (let offset = 0; offset < this.#stride; offset++) {
        for (const gram of new Set(heads.map((head) => head.readInt32LE(offset)))) {
          this.#filter[slotOf(gram)] = 1;
          addTo(this.#byGram, gram, { pattern, offset });
        }
      }
    }
  }

  find(bytes: Buffer): Findings {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const findings: Findings = { matches: [], tail: bytes.length };
    const stride = this.#stride;
    const last = bytes.length - GRAM;
    for (let at = this.#nextHit(view, 0); at <= last; at = this.#nextHit(view, at + stride))
      this.#check(bytes, at, view.getInt32(at, true), findings);
    // A beginning that is this short has had no look.
    for (let start = Math.max(last - stride, 0); start < findings.tail; start++) {
      const isUnfinished = (pattern: Pattern): boolean => (endOf(pattern, bytes, start) ?? 0) > bytes.length;
      if (this.#byFirstByte.get(bytes[start])?.some(isUnfinished)) findings.tail = start;
    }
    findings.matches.sort((a, b) => a.start - b.start || b.end - a.end);
    return findings;
  }

  /** Where a look next gets through the filter, or a place past the last look. Nearly all the time goes here. */
  #nextHit(view: DataView, from: number): number {
    const stride = this.#stride;
    const filter = this.#filter;
    const last = view.byteLength - GRAM;
    const hit = (at: number): number => filter[slotOf(view.getInt32(at, true))] as number;
    let at = from;
    // Four looks to a branch is a third faster than one.
    for (; at + 3 * stride <= last; at += 4 * stride)
      if (hit(at) | hit(at + stride) | hit(at + 2 * stride) | hit(at + 3 * stride)) break;
    while (at <= last && !hit(at)) at += stride;
    return at;
  }

  #check(bytes: Buffer, at: number, gram: number, findings: Findings): void {
    for (const { pattern, offset } of this.#byGram.get(gram) ?? []) {
      const start = at - offset;
      const end = start < 0 ? undefined : endOf(pattern, bytes, start);
      if (end === undefined) continue;
      if (end > bytes.length) findings.tail = Math.min(findings.tail, start);
      else findings.matches.push({ name: pattern.name, start, end });
    }
  }
}

/** Replaces each value in a stream by its name. The result does not depend on where the stream is cut. */
export class Masker {
  readonly #search: Search;
  /** The stream's end, as far as it could be the beginning of a value. */
  #held: Buffer = Buffer.alloc(0);
  /** How much of that has been shown or replaced already. */
  #done = 0;

  constructor(search: Search) {
    this.#search = search;
  }

  /** Returns what can be shown now. */
  write(chunk: Buffer, { isLast = false } = {}): Buffer {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const findings = this.#search.find(bytes);
    const tail = isLast ? bytes.length : findings.tail;
    const parts: Buffer[] = [];
    let done = this.#done;
    for (const { name, start, end } of findings.matches) {
      if (start >= tail || end <= done) continue;
      parts.push(bytes.subarray(done, start), Buffer.from(`[${name}]`));
      done = end;
    }
    const rest = bytes.subarray(done, tail);
    this.#held = Buffer.from(bytes.subarray(tail));
    this.#done = Math.max(done - tail, 0);
    return parts.length > 0 ? Buffer.concat([...parts, rest]) : rest;
  }

  end(): Buffer {
    return this.write(Buffer.alloc(0), { isLast: true });
  }

  /** Gives up what is held, if it is this short. Should a value go on from it, the rest is still replaced. */
  releaseUpTo(length: number): Buffer {
    if (this.#held.length > length) return Buffer.alloc(0);
    const released = this.#held.subarray(this.#done);
    this.#done = Math.max(this.#done, this.#held.length);
    return released;
  }
}
