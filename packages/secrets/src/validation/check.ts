import { isPrivateUrl } from '@passwd-keyring/input';
import { PROVIDER_NAMES, type ProviderName } from '../model/types.js';

/** fetch sets these itself, so the key would not be sent. */
const NOT_OURS = /^(host|connection|content-length|sec-fetch-\w+)$/i;

/** How to ask whether a key works. */
export interface Check {
  provider?: ProviderName | undefined;
  /** Gets a GET with the key. With a provider, it takes the place of that provider's own URL. */
  url?: string | undefined;
  /** The header that carries the bare key, in place of `Authorization: Bearer`. */
  header?: string | undefined;
}

export function isCheck(value: unknown): value is Check {
  if (value?.constructor !== Object) return false;
  const { provider, url, header, ...unknown } = value as Check;
  return (
    Object.keys(unknown).length === 0 &&
    (provider === undefined ? url !== undefined : PROVIDER_NAMES.includes(provider)) &&
    (url === undefined || (typeof url === 'string' && isPrivateUrl(url))) &&
    (header === undefined || (typeof header === 'string' && /^[\w-]+$/.test(header) && !NOT_OURS.test(header)))
  );
}
