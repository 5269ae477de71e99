import hashiCorpVault from '@passwd-keyring/backend-hashicorp-vault';
import { VAULT, VaultServer } from '@passwd-keyring/testing/hashicorp-vault';
import { cli, interleave, nodeScript, printRatios, printTarget, rounded, wholeProcess } from './measure.js';

/** The least that any Node program can do for that secret. */
const ONE_REQUEST = `
  const { VAULT_ADDR, VAULT_TOKEN, VAULT_CACERT } = process.env;
  const ca = VAULT_CACERT && process.getBuiltinModule('node:fs').readFileSync(VAULT_CACERT);
  const options = { ca, headers: { 'X-Vault-Token': VAULT_TOKEN } };
  process.getBuiltinModule(ca ? 'node:https' : 'node:http').get(VAULT_ADDR + '/v1/secret/data/Work/site', options, (reply) => {
    reply.on('data', (body) => console.log(JSON.parse(body).data.data.ann));
  });`;

/** A whole `get` beside HashiCorp's own command, and a read in a running script. */
export async function benchHashiCorpVault(): Promise<void> {
  for (const tls of [false, true]) await benchOver(tls);
}

async function benchOver(tls: boolean): Promise<void> {
  const server = await new VaultServer().start({ tls });
  try {
    await server.command('kv', 'put', 'secret/Work/site', 'ann=secret');
    const env = { ...server.home.env, ...server.variables, PASSWD_KEYRING_FORCE: 'hashicorp-vault' };
    const times = await interleave({
      'passwd-keyring get': wholeProcess(cli('get', '--group', 'Work', 'ann', 'site'), env, 'secret'),
      'vault kv get': wholeProcess([VAULT, 'kv', 'get', '-field=ann', 'secret/Work/site'], env, 'secret'),
      'one request from Node': wholeProcess(nodeScript(ONE_REQUEST), env, 'secret'),
    });
    printRatios(`HashiCorp Vault over ${tls ? 'HTTPS' : 'HTTP'}: a whole process`, times, 'vault kv get');
    printTarget('× vault kv get', Number(times['passwd-keyring get']) / Number(times['vault kv get']), 0.6);

    const { address, token, caFile } = server;
    const ring = await hashiCorpVault.open({ group: 'Work', address, token, caFile });
    async function read(): Promise<number> {
      const start = performance.now();
      if ((await ring.getPassword('ann', 'site')) !== 'secret') throw new Error('A wrong password was read.');
      return performance.now() - start;
    }
    const warm = await interleave({ read });
    console.log(`\nA warm read takes ${rounded(Number(warm.read))} ms.`);
    await ring.close();
  } finally {
    await server.stop();
  }
}
