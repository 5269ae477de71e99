import { createHmac } from 'node:crypto';
import { KeyringError } from '@passwd-keyring/api';

const STEAM_ALPHABET = '23456789BCDFGHJKMNPQRTVWXY';

export interface TotpSettings {
  secret: Uint8Array;
  algorithm?: string | undefined;
  digits?: number | 'steam' | undefined;
  /** Seconds, as `start` is. */
  period?: number | undefined;
  start?: number | undefined;
}

export interface TotpCode {
  code: string;
  expiresAt: Date;
}

/** RFC 6238. */
export function totp(
  { secret, algorithm = 'sha1', digits = 6, period = 30, start = 0 }: TotpSettings,
  at: Date,
): TotpCode {
  const step = Math.floor((at.getTime() / 1000 - start) / period);
  const fits = digits === 'steam' || (Number.isInteger(digits) && digits >= 1 && digits <= 10);
  if (!fits || secret.length === 0 || !/^sha(1|256|512)$/.test(algorithm) || !(period >= 1 && step >= 0)) {
    throw new KeyringError('CORRUPT', "This entry's TOTP settings are not valid.", { hint: 'Set them up again.' });
  }
  const counter = Buffer.alloc(8);
  counter.writeBigUInt64BE(BigInt(step));
  const mac = createHmac(algorithm, secret).update(counter).digest();
  const number = mac.readUInt32BE(mac.readUInt8(mac.length - 1) & 0x0f) & 0x7fff_ffff;
  const code =
    digits === 'steam'
      ? Array.from({ length: 5 }, (_, place) => STEAM_ALPHABET[Math.floor(number / 26 ** place) % 26]).join('')
      : String(number % 10 ** digits).padStart(digits, '0');
  return { code, expiresAt: new Date((start + (step + 1) * period) * 1000) };
}
