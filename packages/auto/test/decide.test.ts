// The choice, with a table in place of the stores.
import { KeyringError } from '@passwd-keyring/api';
import { expect, test } from 'vitest';
import { decide } from '../src/select/decide.js';

const ORDER = ['gnome', 'kde', 'vault'];
const NO_RULE = { ids: [], source: 'the default', level: undefined };

const rule = (ids, level = 'top') => ({ ids: ids.split(' '), source: 'the config', level });
const at = (backend, place = {}) => ({ backend, place });
const entry = (stores, unseen = [], options = {}) => ({ host: 'h', machine: '', options, stores, unseen });
const recorded = (stores, unseen?) => {
  const usual = entry(stores, unseen);
  return { usual, alike: [usual] };
};
const notInstalled = (id) => [{ id, error: new KeyringError('CONFIG', `There is no backend "${id}".`) }];

/** A store that is not listed is absent, and was never used. One in capitals fails to open with that code. */
function answer(stores, [question, id, more]) {
  const state = stores[id] ?? 'absent';
  const identity = { file: more?.place?.file && state !== 'moved' ? more.place.file : 'named' };
  const failure = (code) => new KeyringError(code, `${id} says ${code}.`);
  switch (question) {
    case 'order':
      return ORDER;
    case 'whyNotSetUp':
      return state === 'absent' && id === 'vault' ? 'It is not set up.' : undefined;
    case 'mayHaveBeenUsed':
      return state !== 'absent';
    case 'differsFrom':
      return state === 'unmade' ? 'It is gone.' : undefined;
    case 'open':
      if (['absent', 'logged out'].includes(state))
        return { state: 'absent', error: failure('UNAVAILABLE'), isInstalled: true };
      if (/^[A-Z_]+$/.test(state)) return { state: 'failed', error: failure(state) };
      return { state: 'open', identity, sharedBy: id === 'vault' ? 'machine' : 'user', isPersistent: id !== 'memory' };
    default:
      if (state === 'locked') return { place: identity, holds: undefined, error: failure('LOCKED') };
      return state === 'unmade' ? { isUnmade: true, holds: false } : { place: identity, holds: state === 'holds' };
  }
}

function choose(stores, { record, ...given } = {}) {
  const deciding = decide({
    group: 'Work',
    isForUse: true,
    fallback: { id: 'memory' },
    defaults: ORDER,
    laterDefaults: ['vault'],
    force: NO_RULE,
    prefer: NO_RULE,
    forbid: NO_RULE,
    missing: [],
    record: { paths: ['record.json'], alike: [], ofOthers: [], former: [], anywhere: [], ofApps: [], ...record },
    ...given,
  });
  const asked = [];
  let step = deciding.next();
  for (; !step.done; step = deciding.next(answer({ memory: 'empty', ...stores }, step.value))) asked.push(step.value);
  const { result, warnings } = step.value;
  return {
    ...step.value,
    asked,
    outcome: result.id ?? result.code,
    warned: warnings.map(({ message }) => message).join('\n'),
  };
}

const SILENT = /^$/;

// biome-ignore format: one case a line
test.each([
  ['the first that is present', { kde: 'empty', vault: 'empty' }, {}, 'kde', SILENT],
  ['memory, with nothing present', {}, {}, 'memory', /kept in memory/],
  ['an error, with memory forbidden', {}, { forbid: rule('memory') }, 'UNAVAILABLE', SILENT],
  ['the failure of the first', { gnome: 'TIMEOUT', vault: 'holds' }, {}, 'TIMEOUT', SILENT],
  ['the one that holds the group', { gnome: 'empty', vault: 'holds' }, {}, 'vault', SILENT],
  ['the first of two holders', { gnome: 'holds', vault: 'holds' }, {}, 'gnome', /in both gnome and vault/],
  ['a locked one before a holder', { gnome: 'locked', vault: 'holds' }, {}, 'gnome', /has entries in vault/],
  ['an empty one before a locked one', { gnome: 'empty', vault: 'locked' }, {}, 'gnome', /may also be in vault/],
  ['a holder before a locked one', { gnome: 'holds', vault: 'locked' }, {}, 'gnome', SILENT],
  ['the first, though a later one fails', { gnome: 'empty', kde: 'TIMEOUT' }, {}, 'gnome', /may also be in kde/],
  ['a vault, before a desktop with no keyring', { gnome: 'unmade', vault: 'empty' }, {}, 'vault', SILENT],
  ['a vault, while logged out', { gnome: 'logged out', vault: 'empty' }, {}, 'vault', /may also be in gnome/],
  ["a locked vault that another machine's record names", { gnome: 'empty', vault: 'locked' }, { record: { anywhere: [at('vault', { file: 'named' })] } }, 'vault', SILENT],
  ['an error for the store of a former host name', { gnome: 'logged out', vault: 'empty' }, { record: { former: [at('gnome')] } }, 'STORE_FAILURE', SILENT],

  ['the recorded store', { gnome: 'holds', vault: 'empty' }, { record: recorded([at('vault')]) }, 'vault', SILENT],
  ['an error for a recorded store that is absent', { vault: 'holds' }, { record: recorded([at('gnome')]) }, 'STORE_FAILURE', SILENT],
  ['an error for a recorded file that is gone', { vault: 'unmade' }, { record: recorded([at('vault', { file: 'a' })]) }, 'STORE_FAILURE', SILENT],
  ['the file that is named over the recorded one', { vault: 'moved' }, { record: recorded([at('vault', { file: 'a' })]) }, 'vault', /in vault \(a\), and is now looked for in vault \(named\)/],
  ['an unseen store that turns out to hold it', { vault: 'holds' }, { record: recorded([at('gnome')], ['vault']) }, 'vault', /in both/],
  ['another store, with the recorded one forbidden', { gnome: 'holds', vault: 'empty' }, { forbid: rule('gnome'), record: recorded([at('gnome')]) }, 'vault', SILENT],

  ['the forced store', { gnome: 'holds', pass: 'empty' }, { force: rule('pass') }, 'pass', SILENT],
  ['an error for a forced store that is absent', { gnome: 'holds' }, { force: rule('pass') }, 'UNAVAILABLE', SILENT],
  ['the second that is preferred', { gnome: 'empty', kde: 'empty' }, { prefer: rule('pass kde') }, 'kde', SILENT],
  ['the default, past a preferred one that is absent', { gnome: 'empty' }, { prefer: rule('pass') }, 'gnome', SILENT],
  ['no other for a preferred server that is down', { net: 'UNREACHABLE', vault: 'holds' }, { prefer: rule('net') }, 'UNREACHABLE', SILENT],
  ['an error for a preferred store that has the group', { gnome: 'empty' }, { prefer: rule('pass'), record: { byRule: entry([at('pass')]) } }, 'STORE_FAILURE', SILENT],
  ['a stand-in that has the group too', { gnome: 'holds' }, { prefer: rule('pass'), record: { byRule: entry([at('pass')]) } }, 'gnome', /answers in its place/],
  ['an error for a preferred backend that is not installed', { gnome: 'empty' }, { missing: notInstalled('net') }, 'CONFIG', SILENT],
  ['the store of a group that is there already, all the same', { gnome: 'holds' }, { missing: notInstalled('net') }, 'gnome', /no backend "net"/],
  ['the default, where only the script prefers it', { gnome: 'empty' }, { prefer: { ...NO_RULE, level: 'call' }, missing: notInstalled('net') }, 'gnome', /no backend "net"/],
  ['an empty store that a new rule names', { vault: 'empty' }, { force: rule('vault'), record: recorded([at('gnome')]) }, 'vault', /migrate --group Work --from gnome --to vault --switch/],
  ['the same after the copy', { vault: 'holds' }, { force: rule('vault'), record: recorded([at('gnome')]) }, 'vault', SILENT],
  ['the same where the script forces it', { vault: 'empty' }, { force: rule('vault', 'call'), record: recorded([at('gnome')]) }, 'vault', SILENT],
])('it takes %s', (_, stores, situation, outcome, warned) => {
  expect(choose(stores, situation)).toMatchObject({ outcome, warned: expect.stringMatching(warned) });
});

test('a group with a record costs one opening, and no look into any store', () => {
  const { asked } = choose({ gnome: 'holds', kde: 'holds', vault: 'holds' }, { record: recorded([at('kde')]) });
  expect(asked.map(([question]) => question)).toEqual(['order', 'open', 'differsFrom']);
});

// biome-ignore format: one case a line
test.each([
  ['a holder at once', { gnome: 'empty', vault: 'holds' }, {}, [{ entry: 'usual', stores: [{ backend: 'vault' }], whenUsed: false }]],
  ['an empty store once it is used, with what was not seen', { gnome: 'empty', vault: 'locked' }, {}, [{ unseen: ['vault'], whenUsed: true }]],
  ['a preferred store apart', { pass: 'empty' }, { prefer: rule('pass') }, [{ entry: 'byRule', whenUsed: true }]],
  ['nothing that a script forces', { pass: 'empty' }, { force: rule('pass', 'call') }, []],
  ['nothing where forbid beats the record', { vault: 'holds' }, { forbid: rule('gnome'), record: recorded([at('gnome')]) }, []],
])('it records %s', (_, stores, situation, updates) => {
  expect(choose(stores, situation).updates).toMatchObject(updates);
});
