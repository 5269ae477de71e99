// Messages on a socket. Starting a general D-Bus library takes longer than all the rest of a read, so this is our own.
import type { Socket } from 'node:net';
import { Decoder } from './decoder.js';
import { Encoder } from './encoder.js';
import { parseSignature, type Variant, variant } from './signature.js';

export const TYPE = { call: 1, reply: 2, error: 3, signal: 4 } as const;
export const FLAG = { noReply: 1, noAutoStart: 2 } as const;

export interface Message {
  type: number;
  serial: number;
  flags: number;
  path?: string;
  interface?: string;
  member?: string;
  errorName?: string;
  replySerial?: number;
  destination?: string | undefined;
  sender?: string;
  signature?: string;
  body?: unknown[];
}

/** Byte order, type, flags, version, the body's length, the serial, and the fields. */
const HEADER = parseSignature('yyyyuua(yv)');
/** Each field's name and type, in the order of their codes from 1. */
const FIELDS = [
  ['path', 'o'],
  ['interface', 's'],
  ['member', 's'],
  ['errorName', 's'],
  ['replySerial', 'u'],
  ['destination', 's'],
  ['sender', 's'],
  ['signature', 'g'],
] as const;
const LITTLE_ENDIAN = 0x6c;
const VERSION = 1;
const AT = { bodyLength: 4, fieldsLength: 12, fields: 16 };
const LARGEST_MESSAGE = 2 ** 27;

export function encodeMessage(message: Message): Buffer {
  const { type, flags, serial, signature = '', body = [] } = message;
  const fields: [number, Variant][] = [];
  FIELDS.forEach(([name, code], at) => {
    if (message[name]) fields.push([at + 1, variant(code, message[name])]);
  });
  const encoder = new Encoder();
  encoder.writeAll(HEADER, [LITTLE_ENDIAN, type, flags, VERSION, 0, serial, fields]);
  const bodyStart = encoder.align(8);
  encoder.writeAll(parseSignature(signature), body);
  const { bytes } = encoder;
  encoder.setLength(AT.bodyLength, bytes.length - bodyStart);
  return bytes;
}

export function decodeMessage(bytes: Buffer): Message {
  const decoder = new Decoder(bytes, bytes[0] === LITTLE_ENDIAN);
  const header = decoder.readStruct(HEADER);
  const message = { type: header[1], flags: header[2], serial: header[5] } as Message;
  for (const [code, { value }] of header[6] as [number, Variant][]) {
    const name = FIELDS[code - 1]?.[0];
    if (name) message[name] = value as never;
  }
  message.body = decoder.readBody(parseSignature(message.signature ?? ''));
  return message;
}

/** The length of the message that starts here, or of as much as it takes to tell that. */
function lengthOf(bytes: Buffer): number {
  if (bytes.length < AT.fields) return AT.fields;
  const numberAt = (at: number): number =>
    bytes[0] === LITTLE_ENDIAN ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  const length = AT.fields + Math.ceil(numberAt(AT.fieldsLength) / 8) * 8 + numberAt(AT.bodyLength);
  if (length > LARGEST_MESSAGE) throw new RangeError('A D-Bus message is over 128 MiB');
  return length;
}

/** Messages of one turn of the event loop leave in one write. */
export function writeMessage(socket: Socket, message: Message): void {
  const bytes = encodeMessage(message);
  if (!socket.writableCorked) {
    socket.cork();
    process.nextTick(() => socket.uncork());
  }
  socket.write(bytes);
}

/** What cannot be decoded ends the connection, and is not thrown at the event loop. */
export function readMessages(socket: Socket, receive: (message: Message) => void): void {
  let chunks: Buffer[] = [];
  let missing = 0;
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    missing -= chunk.length;
    if (missing > 0) return;
    try {
      let bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
      for (let length = lengthOf(bytes); length <= bytes.length; length = lengthOf(bytes)) {
        receive(decodeMessage(bytes.subarray(0, length)));
        bytes = bytes.subarray(length);
      }
      chunks = bytes.length > 0 ? [bytes] : [];
      missing = lengthOf(bytes) - bytes.length;
    } catch (error) {
      socket.destroy(error as Error);
    }
  });
}
