// How a client shows a bus who it is, in lines of text before the first message.
import { readFileSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';

const LONGEST_LINE = 16 * 1024;

const hex = (text: string): string => Buffer.from(text).toString('hex');

/** It does not settle if the socket ends. The caller watches for that. */
function exchange(socket: Socket, line: string): Promise<string> {
  return new Promise((resolve) => {
    let reply = '';
    socket.on('data', function collect(chunk: Buffer) {
      reply += chunk.toString('latin1');
      if (!reply.includes('\n') && reply.length < LONGEST_LINE) return;
      socket.off('data', collect);
      resolve(reply.trim());
    });
    socket.write(`${line}\r\n`);
  });
}

function readCookie(context: string, id: string): string {
  const folder = join(homedir(), '.dbus-keyrings');
  const { mode, uid } = statSync(folder);
  if (mode & 0o022 || uid !== (process.getuid?.() ?? uid)) throw new Error(`${folder} is not this user's alone`);
  if (!/^[\w-]+$/.test(context)) throw new Error('The bus asked for a file that is no cookie');
  const lines = readFileSync(join(folder, context), 'latin1').split('\n');
  const cookie = lines.find((line) => line.startsWith(`${id} `))?.split(' ')[2];
  if (!cookie) throw new Error('The bus asked for a cookie that this user does not have');
  return cookie;
}

/** A bus on TCP cannot see who is calling. So we prove that we can read a file that it wrote in our home. */
async function authenticateByCookie(socket: Socket, user: string): Promise<string> {
  const challenge = await exchange(socket, `AUTH DBUS_COOKIE_SHA1 ${user}`);
  if (!challenge.startsWith('DATA ')) return challenge;
  const [context = '', id = '', theirs] = Buffer.from(challenge.slice('DATA '.length), 'hex').toString().split(' ');
  const { createHash, randomBytes } = process.getBuiltinModule('node:crypto');
  const ours = randomBytes(16).toString('hex');
  const proof = createHash('sha1')
    .update(`${theirs}:${ours}:${readCookie(context, id)}`)
    .digest('hex');
  return exchange(socket, `DATA ${hex(`${ours} ${proof}`)}`);
}

/** In a user namespace our number is not the one that the bus sees. With none given, it goes by the socket alone. */
async function authenticateUnnamed(socket: Socket): Promise<string> {
  const reply = await exchange(socket, 'AUTH EXTERNAL');
  return reply.startsWith('DATA') ? exchange(socket, 'DATA') : reply;
}

export async function authenticate(socket: Socket): Promise<void> {
  const user = hex(String(process.getuid?.() ?? 0));
  let reply = await exchange(socket, `\0AUTH EXTERNAL ${user}`);
  // On TCP, dbus-daemon would say OK to that and then hang up.
  if (!reply.startsWith('OK') && !socket.remotePort) reply = await authenticateUnnamed(socket);
  if (!reply.startsWith('OK')) reply = await authenticateByCookie(socket, user);
  if (!reply.startsWith('OK')) throw new Error('The bus rejected our authentication');
  socket.write('BEGIN\r\n');
}
