// Node 20 cannot run TypeScript, so the benchmark is bundled first.
import { build } from 'rolldown';
import { root } from '../scripts/run.js';

await build({
  cwd: root,
  input: 'bench/src/main.ts',
  platform: 'node',
  // It measures the built packages, and not their source.
  tsconfig: false,
  external: [/^@passwd-keyring\/(?!testing)/, 'rolldown'],
  output: { dir: 'bench/dist' },
});
await import(new URL('dist/main.js', import.meta.url).href);
