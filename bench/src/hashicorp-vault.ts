import hashiCorpVault from '@passwd-keyring/backend-hashicorp-vault';
import { VAULT, VaultServer } from '@passwd-keyring/testing/hashicorp-vault';
import { cli, interleave, printRatios, printTarget, rounded, wholeProcess } from './measure.js';

/** A whole `get` beside HashiCorp's own command, over HTTPS, and a read in a running script. */
export async function benchHashiCorpVault(): Promise<void> {
  const server = await new VaultServer().start({ tls: true });
  try {
    await server.command('kv', 'put', 'secret/Work/site', 'ann=secret');
    const env = { ...server.home.env, ...server.variables, PASSWD_KEYRING_FORCE: 'hashicorp-vault' };
    const times = await interleave({
      'passwd-keyring get': wholeProcess(cli('get', '--group', 'Work', 'ann', 'site'), env, 'secret'),
      'vault kv get': wholeProcess([VAULT, 'kv', 'get', '-field=ann', 'secret/Work/site'], env, 'secret'),
    });
    printRatios('HashiCorp Vault: a whole process', times, 'vault kv get');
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
