// What the choice tells the user. Each message names the group, the stores, and what settles it: our command,
// or for the users of a standalone tool, who lack that, a line of the config.
import { KeyringError } from '@passwd-keyring/api';
import { shellWord } from '@passwd-keyring/api/internal';
import { autoError, storeWarning, summaryOf, type Warning } from '../errors.js';
import type { RecordedStore } from '../record/file.js';
import { describeStore } from '../record/record.js';
import { type Audience, PERSONAL_GROUP, type Verdict } from './facts.js';

const theGroup = ({ group }: Audience): string => `The group ${JSON.stringify(group)}`;

export const groupFlag = (group: string): string => `--group ${shellWord(group)}`;

/** With `app`, the options in that app's section lead to the store. */
const migrate = ({ group }: Audience, from: string, to: string, app?: string): string =>
  `"passwd-keyring migrate ${groupFlag(group)}${app === undefined ? '' : ` --app ${shellWord(app)}`} --from ${from} --to ${to} --switch"`;

const setRule = ({ group, standalone }: Audience, rule: string, id: string): string =>
  standalone
    ? `write "${rule} = ${id}" ${standalone.section}`
    : `run "passwd-keyring config set ${rule} ${id} ${groupFlag(group)}"`;

const chooseBetween = (to: Audience, one: string, other: string): string =>
  `To choose, ${setRule(to, 'prefer', one)}, or the same with ${other}.`;

/** A verdict's reason, without the advice. */
export const briefReason = ({ reason, error }: Verdict): string =>
  error?.message === reason ? summaryOf(error) : reason;

const listReasons = (verdicts: Verdict[]): string =>
  verdicts.map(({ backend, reason }) => `\n  ${backend}: ${reason}`).join('');

/** Most people have no global secrets, and every project looks for them. So that doubt waits until one is missed. */
export const doubtWarning = (to: Audience, taken: string, other: string): Warning => ({
  ...storeWarning(
    `${theGroup(to)} is looked for in ${taken}. It may also be in ${other}, which could not be looked into. ${chooseBetween(to, other, taken)}`,
  ),
  isForMiss: to.group === PERSONAL_GROUP,
});

export const hiddenHolderWarning = (to: Audience, taken: string, holder: string): Warning =>
  storeWarning(
    `${theGroup(to)} has entries in ${holder}, and is looked for in ${taken}, which comes first and could not be looked into. ${chooseBetween(to, holder, taken)}`,
  );

export const twoStoresWarning = (to: Audience, [first = '', second = '']: string[]): Warning =>
  storeWarning(
    `${theGroup(to)} has entries in both ${first} and ${second}, and a run uses whichever comes first where it is started. ${to.standalone ? chooseBetween(to, first, second) : `To keep it in one, run ${migrate(to, second, first)}.`}`,
  );

export const standInWarning = (to: Audience, missed: RecordedStore, standIn: string): Warning =>
  storeWarning(
    `${theGroup(to)} has entries in ${describeStore(missed)}, which is out of reach. ${standIn} answers in its place, and may have older values. To fail instead, set force.`,
  );

export const movedWarning = (to: Audience, recorded: RecordedStore, named: RecordedStore): Warning =>
  storeWarning(
    `${theGroup(to)} has entries in ${describeStore(recorded)}, and is now looked for in ${describeStore(named)}. If that is meant, name it in the config. If not, name the first again.`,
  );

const misplacedWarning = (message: string): Warning => ({ code: 'PASSWD_KEYRING_MISPLACED', message });

export const leftBehindWarning = (
  to: Audience,
  old: RecordedStore,
  { id, why, app }: { id: string; why: string; app: string | undefined },
): Warning =>
  misplacedWarning(
    `${theGroup(to)} has entries in ${describeStore(old)}, and is looked for in ${id}, which is ${why}. ${to.standalone ? 'To use them, take that rule away. To do without them, store them again.' : `To move them, run ${migrate(to, old.backend, id, app)} where both can be reached.`}`,
  );

export const otherAppWarning = (to: Audience, taken: string, app: string, store: RecordedStore): Warning =>
  misplacedWarning(
    `${theGroup(to)} is looked for in ${taken}, but the app ${JSON.stringify(app)} looks for it in ${describeStore(store)}. Name that app to reach its entries. ${to.standalone ? chooseBetween(to, store.backend, taken) : `For one store, run ${migrate(to, taken, store.backend, app)}.`}`,
  );

/** Another script's rule looks the same as one that was taken away, so this waits until a password is missed. */
export const formerRuleWarning = (to: Audience, store: RecordedStore, taken: string): Warning => ({
  ...storeWarning(
    `${theGroup(to)} has entries in ${describeStore(store)}, by a rule that does not apply now, and is looked for in ${taken}. To use them, ${setRule(to, 'prefer', store.backend)}.`,
  ),
  isForMiss: true,
});

export const absentWarning = (to: Audience, verdict: Verdict): Warning =>
  storeWarning(
    `${verdict.backend} is preferred, but is absent: ${briefReason(verdict)} ${theGroup(to)} is looked for in the next store. To fail instead, set force.`,
  );

export const sharedStoreWarning = (to: Audience, store: RecordedStore, source: string): Warning =>
  storeWarning(
    `${theGroup(to)} goes to ${describeStore(store)}, which other people share, as every group does by ${source}. Move that rule to the section of each group that is meant for them${to.standalone ? '' : ', with "passwd-keyring config set" and --group'}.`,
  );

export const personalError = (store: RecordedStore, standalone?: Audience['standalone']): KeyringError =>
  new KeyringError(
    'CONFIG',
    `Global secrets are personal, and a rule for every group would send them to ${describeStore(store)}, which others share.`,
    {
      hint: `Name a project. Or, to give the global secrets a store, ${setRule({ group: PERSONAL_GROUP, standalone }, 'force', 'BACKEND')}.`,
      backend: store.backend,
    },
  );

export function outOfReachError(to: Audience, store: RecordedStore, verdict: Verdict, paths: string[]): KeyringError {
  const forget = `delete ${paths.join(' and ')}`;
  const hint = to.standalone
    ? `Run this where it can be reached. If it is gone for good, or to start again without its passwords, ${forget}.`
    : `Run this where it can be reached, or move the group from there with ${migrate(to, store.backend, 'BACKEND')}. If it is gone for good, prefer another store, or ${forget}.`;
  return new KeyringError(
    'STORE_FAILURE',
    `${theGroup(to)} is kept in ${describeStore(store)}, which is out of reach. ${briefReason(verdict)}`,
    {
      hint,
      backend: store.backend,
      cause: verdict.error,
    },
  );
}

export function renamedError(to: Audience, store: RecordedStore, verdict: Verdict): KeyringError {
  return new KeyringError(
    'STORE_FAILURE',
    `${theGroup(to)} was kept in ${describeStore(store)} while this machine had another name, and that is out of reach. ${briefReason(verdict)}`,
    { hint: 'Run this where it can be reached, or choose another store with prefer.', backend: store.backend },
  );
}

export const NO_BACKEND = 'No backend can be used here.';

export const noBackendError = (verdicts: Verdict[]): KeyringError =>
  autoError('UNAVAILABLE', NO_BACKEND, `Make one of these work:${listReasons(verdicts)}`);

export function memoryWarning(verdicts: Verdict[]): Warning {
  const summary = 'No secure store was found, so passwords are kept in memory and lost when this process ends.';
  const hint =
    'To keep them, start a desktop keyring, or make a vault file with "passwd-keyring vault create" (with no terminal, set PASSWD_KEYRING_MASTER_PASSWORD_FILE). If memory is what you want, set prefer = memory.';
  const message = `${summary}${listReasons(verdicts)}\n${hint}`;
  return { code: 'PASSWD_KEYRING_MEMORY', message, brief: `${summary} ${hint}`, once: 'memory' };
}
