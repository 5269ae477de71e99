// What the second release was given to store.
export { ENTRIES } from '../release-1/contents.js';

export const VAULT = { masterPassword: 'master', iterations: 2048 };
export const LONG_NAME = { user: 'u'.repeat(300), realm: '.hidden/realm', password: 'of a long name' };
export const KEYTAR = ['my-app', 'ann', 'żółw'];
export const GIT = 'protocol=https\nhost=example.com\nusername=ann\n';
export const GIT_TOKENS = 'password=access 1\npassword_expiry_utc=32503680000\noauth_refresh_token=refresh 1\n';
export const DOCKER = { ServerURL: 'registry.example.com:5000', Username: 'ann', Secret: 'registry token' };
