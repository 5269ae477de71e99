#!/usr/bin/env node
if (process.getBuiltinModule('node:module').enableCompileCache) await import('../dist/compile-cache.js');
const { main } = await import('../dist/index.js');

await main();
