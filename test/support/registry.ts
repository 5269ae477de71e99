import { type ChildProcess, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Home } from './home.js';
import { freePort } from './ports.js';
import { kill, output, ROOT, waitFor } from './programs.js';

/** A verdaccio on loopback. It has no uplink, so it holds only what a test publishes to it. */
export class Registry {
  readonly home: Home = new Home();
  #server: ChildProcess | undefined;
  url = '';

  async start(): Promise<this> {
    const address = `127.0.0.1:${await freePort()}`;
    this.url = `http://${address}/`;
    const config = {
      storage: this.home.file('storage'),
      max_body_size: '50mb',
      web: { enable: false },
      packages: { '**': { access: '$all', publish: '$all' } },
      log: { type: 'stdout', level: 'fatal' },
    };
    this.home.write(
      '.npmrc',
      `registry=${this.url}\n//${address}/:_authToken=none\naudit=false\nfund=false\nupdate-notifier=false\n`,
    );
    const args = ['--config', this.home.write('verdaccio.yaml', JSON.stringify(config)), '--listen', address];
    this.#server = spawn(join(ROOT, 'node_modules/.bin/verdaccio'), args, { env: this.env, stdio: 'ignore' });
    await waitFor('verdaccio', () =>
      fetch(`${this.url}-/ping`).then(
        ({ ok }) => ok,
        () => false,
      ),
    );
    return this;
  }

  /** Nothing of the npm that runs the tests gets through. */
  get env(): NodeJS.ProcessEnv {
    return Object.fromEntries(Object.entries(this.home.env).filter(([name]) => !/^npm_|_proxy$/i.test(name)));
  }

  npm(args: string[], cwd: string = this.home.path): Promise<string> {
    return output('npm', [...args, `--userconfig=${this.home.file('.npmrc')}`], { cwd, env: this.env });
  }

  /** For what is not under test. `npm publish` takes a second for each package. */
  async put(manifest: { name: string; version: string }, tarball: Buffer): Promise<void> {
    const { name, version } = manifest;
    const file = `${name}-${version}.tgz`;
    const dist = {
      tarball: `${this.url}${name}/-/${file}`,
      shasum: createHash('sha1').update(tarball).digest('hex'),
      integrity: `sha512-${createHash('sha512').update(tarball).digest('base64')}`,
    };
    const response = await fetch(this.url + name.replace('/', '%2f'), {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({
        _id: name,
        name,
        'dist-tags': { latest: version },
        versions: { [version]: { ...manifest, dist } },
        _attachments: { [file]: { data: tarball.toString('base64'), length: tarball.length } },
      }),
    });
    if (!response.ok) throw new Error(`The registry refused ${name}: ${await response.text()}`);
  }

  async stop(): Promise<void> {
    await kill(this.#server);
    this.home.remove();
  }
}
