// Runs before every test file: no test, and nothing that it starts, can reach a person's keyring or config.
import { afterAll } from 'vitest';
import { Home, isPersonal } from './home.js';

// Only for npm, whose settings are there.
process.env.REAL_HOME ??= process.env.HOME;
// Likewise. Loading these would triple the time that each of thousands of Node processes takes to start.
process.env.REAL_CA_CERTS ??= process.env.NODE_EXTRA_CA_CERTS ?? '';
delete process.env.NODE_EXTRA_CA_CERTS;

// Through a proxy, a request would pass a test's stand-in for `fetch`, and reach the real server.
for (const name of Object.keys(process.env).filter((each) => /^(https|all|no)_proxy$/i.test(each))) {
  if (/^https/i.test(name)) process.env.npm_config_https_proxy ??= process.env[name];
  delete process.env[name];
}

const home = new Home();
for (const name of Object.keys(process.env)) if (isPersonal(name)) delete process.env[name];
Object.assign(process.env, home.variables);
afterAll(() => home.remove());
