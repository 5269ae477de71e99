import { SEEDED } from '@passwd-keyring/testing/seeded';
import fc from 'fast-check';

// No service starts like another: on Windows, keytar's own search would mix them.
const service = fc.constantFrom('app', 'Mail é', 'https://host/a');
const account = fc.constantFrom('ann', 'bob@example.com', '用户', 'a/b c');
const password = fc.string({ unit: 'grapheme', minLength: 1 }).chain((text) => fc.constantFrom(text, `${text}\n\\ `));

const call = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(fc.constant('setPassword'), service, account, password) },
  { weight: 3, arbitrary: fc.tuple(fc.constantFrom('getPassword', 'deletePassword'), service, account) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom('findPassword', 'findCredentials'), service) },
);

export const CALLS = fc.sample(call, SEEDED);

/**
 * Source for a function of libraries, which makes the calls on each in turn and gives their results. It then removes
 * what it stored. `findPassword` may give any, so its result is whether that is one of them.
 */
export const PLAY = `async (calls, ...libraries) => {
  const results = [];
  for (const [at, [name, service, ...rest]] of calls.entries()) {
    const keytar = libraries[at % libraries.length];
    const result = await keytar[name](service, ...rest);
    if (name === 'findCredentials') results.push(result.map((each) => JSON.stringify(each)).sort());
    else if (name !== 'findPassword' || result === null) results.push(result === undefined ? 'undefined' : result);
    else results.push((await keytar.findCredentials(service)).some(({ password }) => password === result));
  }
  for (const [name, service, account] of calls) if (account) await libraries[0].deletePassword(service, account);
  return results;
}`;

/** Prints the results of keytar alone, of ours alone, and of the two taking turns on the same entries. */
export const comparisonScript = (callsFile) => `import theirs from '@github/keytar';
  import ours from '@passwd-keyring/keytar';
  import { readFileSync } from 'node:fs';
  const play = ${PLAY};
  const calls = JSON.parse(readFileSync(${JSON.stringify(callsFile)}, 'utf8'));
  console.log(JSON.stringify([await play(calls, theirs), await play(calls, ours), await play(calls, ours, theirs)]));`;
