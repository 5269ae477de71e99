// Values to bytes, little-endian. A dictionary is an object, a struct is an array, and `ay` is a Buffer.
import { alignmentOf, NUMBERS, parseSignature, type Type, type Variant } from './signature.js';

/** JavaScript would make zeros or an empty list of most wrong values. */
function checkFits(fits: boolean): asserts fits {
  if (!fits) throw new TypeError('A D-Bus value does not fit its signature');
}

export class Encoder {
  #bytes = Buffer.alloc(512);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  align(alignment: number): number {
    return this.#take(0, alignment);
  }

  setLength(at: number, length: number): void {
    this.#view.setUint32(at, length, true);
  }

  writeAll(types: Type[], values: unknown[]): void {
    checkFits(Array.isArray(values) && types.length === values.length);
    for (let at = 0; at < types.length; at++) this.#write(types[at] as Type, values[at]);
  }

  #write({ code, parts }: Type, value: unknown): void {
    if (NUMBERS[code]) this.#writeNumber(code, value as number);
    else if (code === 'b') this.#writeNumber('u', typeof value === 'boolean' ? Number(value) : Number.NaN);
    else if (code === 'a') this.#writeArray(parts[0] as Type, value);
    else if (code === 'v') this.#writeVariant(value as Variant);
    else if (parts.length === 0) this.#writeText(code, value as string);
    else {
      this.align(8);
      this.writeAll(parts, value as unknown[]);
    }
  }

  #writeNumber(code: string, value: number): void {
    const size = alignmentOf(code);
    const at = this.#take(size, size);
    const kind = NUMBERS[code] as 'Uint32';
    this.#view[`set${kind}`](at, value, true);
    checkFits(code === 'd' ? typeof value === 'number' : this.#view[`get${kind}`](at, true) === value);
  }

  /** The bus hangs up on a NUL. */
  #writeText(code: string, text: string): void {
    checkFits(typeof text === 'string');
    if (text.includes('\0')) throw new TypeError('D-Bus cannot carry a NUL in text');
    const size = Buffer.byteLength(text);
    this.#writeNumber(code === 'g' ? 'y' : 'u', size);
    const at = this.#take(size + 1, 1);
    this.#bytes.write(text, at);
  }

  #writeVariant({ signature, value }: Variant): void {
    this.#writeText('g', signature);
    this.writeAll(parseSignature(signature), [value]);
  }

  /** Its length does not count the padding before its first element. */
  #writeArray(element: Type, value: unknown): void {
    const lengthAt = this.#take(4, 4);
    const start = this.align(alignmentOf(element.code));
    if (element.code === 'y') {
      checkFits(ArrayBuffer.isView(value));
      this.#take(value.byteLength, 1);
      this.#bytes.set(value as Buffer, start);
    } else {
      const isDictionary = element.code === '{';
      checkFits(isDictionary ? typeof value === 'object' && !(Symbol.iterator in Object(value)) : Array.isArray(value));
      const items = isDictionary ? Object.entries(value as object) : (value as unknown[]);
      for (const item of items) this.#write(element, item);
    }
    this.setLength(lengthAt, this.#length - start);
  }

  /** Makes room, all zeros, and returns where it starts. */
  #take(size: number, alignment: number): number {
    const start = Math.ceil(this.#length / alignment) * alignment;
    this.#length = start + size;
    if (this.#length > this.#bytes.length) {
      const larger = Buffer.alloc(2 * this.#length);
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return start;
  }
}
