import { KeyringError } from '@passwd-keyring/api';

export type Endpoint = { path: string } | { host: string; port: number } | { unsupported: string };

const escapeValue = (value: string): string =>
  Array.from(Buffer.from(value), (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w/.-]/.test(character) ? character : `%${byte.toString(16).padStart(2, '0')}`;
  }).join('');

/**
 * The session's own address where it has one. SSH and cron have none, and reach the same bus by its usual place.
 * `autolaunch:` asks for a bus to be started, which we never do.
 */
export function sessionBusAddress(env: NodeJS.ProcessEnv, uid: number | undefined): string {
  const given = env.DBUS_SESSION_BUS_ADDRESS;
  if (given && !given.startsWith('autolaunch:')) return given;
  return `unix:path=${escapeValue(usualBusPath(env, uid))}`;
}

export const usualBusPath = (env: NodeJS.ProcessEnv, uid: number | undefined): string =>
  `${env.XDG_RUNTIME_DIR || `/run/user/${uid}`}/bus`;

/** The places that an address lists, in order. An abstract socket's path begins with NUL, as Node wants it. */
export function parseAddress(address: string): Endpoint[] {
  // Containers and browsers set these to say that there is no bus.
  const parts = address
    .split(';')
    .filter((part) => !/^(|disabled:|(unix:path=)?\/dev\/null|autolaunch:.*)$/.test(part));
  return parts.map((part) => {
    const [, transport, list = ''] = /^([\w-]+):(.*)$/s.exec(part) ?? [];
    const values = new Map(
      list.split(',').map((pair) => {
        const [name, ...value] = pair.split('=');
        return [name, unescapeValue(value.join('='), address)];
      }),
    );
    const path = values.get('path');
    const abstract = values.get('abstract');
    const port = Number(values.get('port'));
    if (transport === 'unix' && path) return { path };
    if (transport === 'unix' && abstract) return { path: `\0${abstract}` };
    if (transport === 'tcp' && port > 0) return { host: values.get('host') || 'localhost', port };
    return { unsupported: part };
  });
}

function unescapeValue(value: string, address: string): string {
  try {
    return decodeURIComponent(value);
  } catch (cause) {
    throw new KeyringError('CONFIG', `DBUS_SESSION_BUS_ADDRESS has a bad % escape: ${address}.`, {
      hint: 'Correct or unset it.',
      cause,
    });
  }
}
