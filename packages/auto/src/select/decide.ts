// Which store a group is opened in. This does no I/O: it asks about a store only when the answer matters, by yielding
// the question, so the usual choice costs one opening. `test/decide.test.ts` answers from a table.
import { KeyringError } from '@passwd-keyring/api';
import { asKeyringError, configWarning, summaryOf, type Warning } from '../errors.js';
import type { RecordEntry, RecordedStore } from '../record/file.js';
import { isElsewhere, isSame } from '../record/record.js';
import {
  ask,
  type Contents,
  type Deciding,
  type Decision,
  type NamedBackends,
  type Opening,
  PERSONAL_GROUP,
  type Probes,
  type RecordUpdate,
  type Situation,
  type Verdict,
} from './facts.js';
import * as say from './messages.js';

type Opened = Extract<Opening, { state: 'open' }>;

interface Taken {
  id: string;
  by: 'rule' | 'default' | 'fallback';
  why: string;
  /** The record names this store, or the group's entries were seen in it. */
  holds?: boolean | undefined;
  update?: RecordUpdate | undefined;
}

/** One store of the default order. It has no `opened` if it is absent, or failed. */
interface Sighting extends Contents {
  id: string;
  opened?: Opened | undefined;
}

/** The situation, and what has been noted so far. */
interface Choice extends Situation {
  verdicts: Map<string, Verdict>;
  warnings: Warning[];
  updates: RecordUpdate[];
  isMisplaced: boolean;
  refusal?: KeyringError;
}

/** In order: the backend that is named, the store that is recorded, the one that holds the group, the first that is present. */
export function* decide(situation: Situation): Deciding<Decision> {
  const choice: Choice = { ...situation, verdicts: new Map(), warnings: [], updates: [], isMisplaced: false };
  let result: Decision['result'];
  try {
    const { id, by, why, update } = (yield* byRule(choice)) ?? (yield* byDefault(choice));
    note(choice, id, { outcome: 'taken', reason: `It is ${why}.` });
    if (update) choice.updates.push(update);
    warnOfOtherApps(choice, id);
    result = { id, by };
  } catch (error) {
    result = asKeyringError(error, 'auto');
  }
  const untold = choice.missing.filter(({ error }) => error !== result);
  const warnings = [...untold.map(({ error }) => configWarning(error.message)), ...choice.warnings];
  return {
    result,
    verdicts: [...choice.verdicts.values()],
    warnings,
    updates: choice.updates,
    isMisplaced: choice.isMisplaced,
    refusal: choice.refusal,
  };
}

// Notes and single questions

function note(choice: Choice, id: string, changes: Partial<Verdict> = {}): Verdict {
  const verdict: Verdict = { backend: id, outcome: 'passed over', reason: '', ...choice.verdicts.get(id), ...changes };
  choice.verdicts.set(id, verdict);
  return verdict;
}

function passOver(choice: Choice, id: string, reason: string): undefined {
  note(choice, id, { outcome: 'passed over', reason });
}

const banOn = ({ forbid }: Situation, id: string): string | undefined =>
  forbid.ids.includes(id) ? `It is forbidden by ${forbid.source}.` : undefined;

function* objectionTo(situation: Situation, id: string): Deciding<string | undefined> {
  return banOn(situation, id) ?? (yield* ask('whyNotSetUp', id));
}

function* tryToOpen(choice: Choice, id: string, how: Parameters<Probes['open']>[1] = {}): Deciding<Opening> {
  note(choice, id);
  const opening = yield* ask('open', id, how);
  if (opening.state === 'open') return opening;
  const { state, error } = opening;
  note(choice, id, { outcome: state === 'absent' ? 'passed over' : 'failed', reason: error.message, error });
  return opening;
}

/** `undefined` if the store is absent. Any other failure ends the choice. */
function openedIn(opening: Opening): Opened | undefined {
  if (opening.state === 'failed') throw opening.error;
  return opening.state === 'open' ? opening : undefined;
}

function noteContents(choice: Choice, id: string, { holds, error }: Contents): void {
  if (error?.code === 'ABORTED') throw error;
  const obstacle = error?.code === 'LOCKED' ? 'It is locked.' : error && summaryOf(error);
  const known = holds ? 'It holds the group too.' : 'It does not hold the group.';
  passOver(choice, id, holds === undefined ? `Whether it holds the group is not known. ${obstacle}` : known);
}

function* inspectStore(choice: Choice, id: string, opened: Opened, mayRunCommand = false): Deciding<Sighting> {
  const contents = yield* ask('inspect', id, mayRunCommand);
  noteContents(choice, id, contents);
  return { id, opened, ...contents };
}

/** A store that is absent now may have been present when older data was stored. */
function* inspectAbsent(id: string): Deciding<Sighting> {
  return { id, holds: (yield* ask('mayHaveBeenUsed', id)) ? undefined : false };
}

/** For a store whose failure must not keep the group from another one. */
function* openAndInspect(choice: Choice, id: string, mayRunCommand = false): Deciding<Sighting> {
  const opening = yield* tryToOpen(choice, id, { probeOnly: true });
  if (opening.state === 'open') return yield* inspectStore(choice, id, opening, mayRunCommand);
  if (opening.state === 'absent') return yield* inspectAbsent(id);
  noteContents(choice, id, { holds: undefined, error: opening.error });
  return { id, holds: undefined };
}

/** Warns if another store than the recorded one was opened. One that a variable names for this run leaves the record as it is. */
function checkPlace(choice: Choice, recorded: RecordedStore, opened: Opened): 'same' | 'moved' | 'diverted' {
  if (!isElsewhere(recorded.place, opened.identity)) return 'same';
  choice.warnings.push(say.movedWarning(choice, recorded, { ...recorded, place: opened.identity ?? {} }));
  return opened.isByVariable && opened.sharedBy !== 'network' ? 'diverted' : 'moved';
}

function outOfReach(choice: Choice, store: RecordedStore): KeyringError {
  const error = say.outOfReachError(choice, store, note(choice, store.backend), choice.record.paths);
  note(choice, store.backend, { outcome: 'failed', reason: error.message });
  return error;
}

// By `force` and `prefer`, which beat the record

function* byRule(choice: Choice): Deciding<Taken | undefined> {
  const isForced = choice.force.ids.length > 0;
  const rule = isForced ? choice.force : choice.prefer;
  const why = `${isForced ? 'forced' : 'preferred'} by ${rule.source}`;
  for (const id of rule.ids) {
    const ban = banOn(choice, id);
    if (ban) {
      passOver(choice, id, ban);
      continue;
    }
    const recorded = choice.record.alike.flatMap(({ stores }) => stores).find(({ backend }) => backend === id);
    const opening = yield* tryToOpen(choice, id, { place: recorded?.place });
    if (opening.state === 'open') return yield* takeNamed(choice, { id, why, rule, opened: opening, recorded });
    if (opening.state === 'failed' || isForced) throw note(choice, id, { outcome: 'failed' }).error;
    const isLastOfSection = rule.level === 'group' && id === rule.ids.at(-1) && opening.isInstalled;
    if (opening.isSetUp || isLastOfSection) choice.warnings.push(say.absentWarning(choice, note(choice, id)));
    if (opening.isInstalled) continue;
    const { summary, hint } = opening.error;
    const error = new KeyringError('CONFIG', `${id} is ${why}. ${summary}`, { hint, backend: id });
    choice.missing = [...choice.missing, { id, error }];
  }
  return undefined;
}

interface Named {
  id: string;
  why: string;
  rule: NamedBackends;
  opened: Opened;
  recorded: RecordedStore | undefined;
}

function* takeNamed(choice: Choice, named: Named): Deciding<Taken> {
  const { id, why, rule, opened, recorded } = named;
  const { usual, byRule: entry } = choice.record;
  const here = { backend: id, place: opened.identity ?? {} };

  // A store that is seen to be empty has no older data. So a copy that is now made in it will not be taken for that.
  if (choice.isForUse && usual?.unseen.includes(id) && (yield* ask('inspect', id, false)).holds === false) {
    choice.updates.push({ entry: 'usual', stores: [], unseen: usual.unseen.filter((other) => other !== id) });
  }
  const where = recorded ? checkPlace(choice, recorded, opened) : 'same';
  if (rule.level !== 'call' && opened.isPersistent) yield* warnOfEntriesLeftBehind(choice, named, here);

  const isRecorded =
    entry?.stores.some(({ backend }) => backend === id) && entry.unseen.length === 0 && where === 'same';
  // What a script forces is its own affair.
  const isOnlyForThisRun = where === 'diverted' || (rule === choice.force && rule.level === 'call');
  const isToBeRecorded = !isRecorded && !isOnlyForThisRun;
  return {
    id,
    by: 'rule',
    why,
    update: isToBeRecorded ? { entry: 'byRule', stores: [], unseen: [], whenUsed: true } : undefined,
  };
}

/** A new rule sends a group to an empty store, while its entries stay where they were. */
function* warnOfEntriesLeftBehind(
  choice: Choice,
  { id, why, rule, opened }: Named,
  here: RecordedStore,
): Deciding<void> {
  const { usual, alike, ofOthers } = choice.record;
  if (choice.group === PERSONAL_GROUP && opened.sharedBy === 'network') return;
  // A rule's entry has `unseen` only for as long as its store has shown no entry.
  const used = alike.filter((entry) => entry === usual || entry.unseen.length === 0);
  if (used.some(({ stores }) => stores.some(({ backend }) => backend === id))) return;
  const elsewhere = [...used.filter(({ options }) => !options.app).flatMap(({ stores }) => stores), ...ofOthers];
  const old = elsewhere.find(({ backend }) => backend !== id);
  const { holds } = old ? yield* ask('inspect', id, false) : { holds: true };
  if (!old || holds) return;

  choice.warnings.push(
    say.leftBehindWarning(choice, old, { id, why, app: rule.level === 'app' ? choice.app : undefined }),
  );
  choice.isMisplaced = holds === false;
  // So that a command which is run without that app's name can tell.
  if (rule.level === 'app' && !choice.record.byRule)
    choice.updates.push({ entry: 'byRule', stores: [here], unseen: [old.backend] });
}

function warnOfOtherApps(choice: Choice, taken: string): void {
  for (const { app, store } of choice.record.ofApps.filter((each) => each.store.backend !== taken)) {
    choice.warnings.push(say.otherAppWarning(choice, taken, app, store));
    choice.isMisplaced = true;
  }
}

// With no named store present

function* byDefault(choice: Choice): Deciding<Taken> {
  const { usual } = choice.record;
  const [store, ...more] = usual?.stores.filter(({ backend }) => !banOn(choice, backend)) ?? [];
  const taken = usual && store ? yield* byRecord(choice, usual, [store, ...more]) : yield* discover(choice);
  // `forbid` beats the record for this run, and leaves it as it is.
  if (taken && usual && !store) taken.update = undefined;
  yield* checkStandIn(choice, taken);
  const answering = taken ?? (yield* fallBack(choice));
  if (!answering.holds) warnOfFormerRule(choice, answering.id);
  return answering;
}

/** A rule that was taken away, or a variable that this run lacks, has left the group's entries in another store. */
function warnOfFormerRule(choice: Choice, taken: string): void {
  const byOtherRules = choice.record.alike.filter(({ options }) => (options.force ?? options.prefer) && !options.app);
  const store = byOtherRules
    .flatMap(({ stores }) => stores)
    .find(({ backend }) => backend !== taken && !banOn(choice, backend));
  if (store) choice.warnings.push(say.formerRuleWarning(choice, store, taken));
}

/** Where a preferred store has the group, or is not installed, only another that has the group too may answer. */
function* checkStandIn(choice: Choice, standIn: Taken | undefined): Deciding<void> {
  const { record, prefer } = choice;
  const missed =
    prefer.ids.length > 0 ? record.byRule?.stores.find(({ backend }) => !banOn(choice, backend)) : undefined;
  const recorded = record.alike.flatMap(({ stores }) => stores.map(({ backend }) => backend));
  const lost = choice.missing.find(({ id }) => recorded.includes(id));
  // A script may well prefer a backend that only some machines have. The person at this one means it to be here.
  const missing = lost ?? (prefer.level === 'call' ? undefined : choice.missing[0]);
  if (!missed && !missing) return;

  const holds = standIn && (standIn.holds ?? (yield* ask('inspect', standIn.id, choice.isForUse)).holds);
  if (standIn && holds && missed) choice.warnings.push(say.standInWarning(choice, missed, standIn.id));
  if (missed ? holds : standIn && !lost && holds !== false) return;
  if (standIn && missing && !lost && !missed && choice.group === PERSONAL_GROUP) {
    // Every project looks for global secrets, and one that is kept elsewhere must still run.
    choice.refusal = missing.error;
    return;
  }
  if (standIn) passOver(choice, standIn.id, 'It is not known to hold the group.');
  throw missing?.error ?? outOfReach(choice, missed as RecordedStore);
}

const brokenInstallIn = ({ verdicts }: Choice): Verdict | undefined =>
  [...verdicts.values()].find(({ error }) => error && 'isBrokenInstall' in error);

/** The fallback is for a machine with no store. It does not answer for one that is there and cannot be reached. */
function* fallBack(choice: Choice): Deciding<Taken> {
  const tried = [...choice.verdicts.values()];
  const broken = brokenInstallIn(choice);
  if (broken?.error) {
    const { summary, hint, cause } = broken.error;
    note(choice, broken.backend, { outcome: 'failed' });
    throw new KeyringError('STORE_FAILURE', summary, { hint, backend: broken.backend, cause });
  }
  const former = choice.record.former.find(({ backend }) => !banOn(choice, backend));
  if (former) throw say.renamedError(choice, former, note(choice, former.backend));

  const { id } = choice.fallback;
  const ban = banOn(choice, id) ?? choice.fallback.ban;
  const opened = ban ? passOver(choice, id, ban) : openedIn(yield* tryToOpen(choice, id));
  if (!opened) throw say.noBackendError([...choice.verdicts.values()]);
  choice.warnings.push(say.memoryWarning(tried));
  return { id, by: 'fallback', why: 'next in the default order' };
}

// By the record

const WHERE_KEPT = 'where the group is kept';

/** `undefined` if the recorded store is out of reach. Another that the user names beats the record. */
function* reach(choice: Choice, store: RecordedStore): Deciding<ReturnType<typeof checkPlace> | undefined> {
  const { backend: id, place } = store;
  const opened = openedIn(yield* tryToOpen(choice, id, { place }));
  const where = opened && checkPlace(choice, store, opened);
  if (where !== 'same') return where;
  const difference = yield* ask('differsFrom', id, place);
  return difference ? passOver(choice, id, difference) : where;
}

/**
 * Mostly there is one store, and nothing else is looked at. Older data may be in two: each then serves where it comes
 * first, as it did before there was a record. One that this system's order lacks comes before all.
 */
function* byRecord(choice: Choice, entry: RecordEntry, stores: [RecordedStore, ...RecordedStore[]]): Deciding<Taken> {
  const ids = [...stores.map(({ backend }) => backend), ...entry.unseen];
  const order = yield* ask('order', ids);
  let { unseen } = entry;
  let hasMissedOne = false;
  for (const id of ids.sort((a, b) => order.indexOf(a) - order.indexOf(b))) {
    const store = stores.find(({ backend }) => backend === id);
    if (store) {
      const where = yield* reach(choice, store);
      hasMissedOne = true;
      if (!where) continue;
      const hasMoved = where === 'moved';
      const update: RecordUpdate = { entry: 'usual', stores: [], unseen, whenUsed: hasMoved };
      return {
        id,
        by: 'default',
        why: WHERE_KEPT,
        holds: where === 'same',
        update: hasMoved || unseen !== entry.unseen ? update : undefined,
      };
    }
    if (yield* objectionTo(choice, id)) continue;

    // With the recorded store out of reach, the other choice is an error, so a master password's command is worth running.
    const { opened, place, holds } = yield* openAndInspect(choice, id, choice.isForUse && hasMissedOne);
    if (holds === false) unseen = unseen.filter((other) => other !== id);
    if (holds === undefined && place && !hasMissedOne)
      choice.warnings.push(say.doubtWarning(choice, stores[0].backend, id));
    if (!holds || !opened || !place) continue;
    choice.warnings.push(say.twoStoresWarning(choice, [stores[0].backend, id]));
    return {
      id,
      by: 'default',
      why: WHERE_KEPT,
      holds,
      update: { entry: 'usual', stores: [{ backend: id, place }], unseen },
    };
  }
  throw outOfReach(choice, stores[0]);
}

// With no record: the store that holds the group, or else the first that is present

/** Only absence passes over the first store. Those after it are there to be looked into. */
function* inspectEach(choice: Choice): Deciding<Sighting[]> {
  const isLeftOut = (id: string): boolean => choice.prefer.ids.includes(id) || banOn(choice, id) !== undefined;
  const sightings: Sighting[] = [];
  for (const id of yield* ask(
    'order',
    choice.defaults.filter((each) => !isLeftOut(each)),
  )) {
    const isLastResort = id === choice.standalone?.vault && !sightings.some(({ opened }) => opened);
    const notSetUp = isLastResort ? undefined : yield* ask('whyNotSetUp', id);
    const objection = banOn(choice, id) ?? notSetUp;
    if (objection) passOver(choice, id, objection);
    if (notSetUp) sightings.push({ id, holds: false });
    else if (isLeftOut(id)) sightings.push(yield* inspectAbsent(id));
    else if (sightings.some(({ opened }) => opened)) sightings.push(yield* openAndInspect(choice, id));
    else {
      const opened = openedIn(yield* tryToOpen(choice, id));
      sightings.push(opened ? { id, opened, holds: undefined } : yield* inspectAbsent(id));
    }
  }
  return sightings;
}

/** A record from another machine, or from this one under another name, speaks for a store that is locked. */
function trustOtherRecords({ record }: Choice, sighting: Sighting): Sighting {
  const { id, opened, place, holds } = sighting;
  if (holds !== undefined || !place) return sighting;
  const isSameFile = opened?.sharedBy === 'machine' && record.anywhere.some((store) => isSame(store.place, place));
  return isSameFile || record.former.some(({ backend }) => backend === id) ? { ...sighting, holds: true } : sighting;
}

/** The first that holds the group, or may. A desktop store in which nothing has been made yet does not hide a vault. */
function pick({ laterDefaults }: Choice, first: Sighting, present: Sighting[]): Sighting {
  const made = present.filter(({ isUnmade }) => !isUnmade);
  if (made.some(({ holds }) => holds)) return made.find(({ holds }) => holds !== false) ?? first;
  const later = present.find(({ id }) => laterDefaults.includes(id));
  return later ? (made[0] ?? later) : first;
}

/** Those that may have the group, and that the caller would otherwise not hear of. */
function warnOfOthers(choice: Choice, sightings: Sighting[], taken: Sighting): void {
  const { warnings } = choice;
  for (const other of sightings.filter((each) => each !== taken && each.holds !== false)) {
    const isEarlier = sightings.indexOf(other) < sightings.indexOf(taken);
    const hasFailed = (note(choice, other.id).error?.code ?? 'UNAVAILABLE') !== 'UNAVAILABLE';
    const isLeftOut = banOn(choice, other.id) !== undefined || choice.prefer.ids.includes(other.id);
    if (isLeftOut || (taken.holds && !isEarlier)) continue;
    if (other.holds) warnings.push(say.hiddenHolderWarning(choice, taken.id, other.id));
    else if (isEarlier || other.opened || hasFailed) warnings.push(say.doubtWarning(choice, taken.id, other.id));
  }
  const holders = sightings.filter(({ holds }) => holds).map(({ id }) => id);
  if (taken.holds && holders.length > 1) warnings.push(say.twoStoresWarning(choice, holders));
}

/** `undefined` if no store is present, or none can stand in for the one that this machine had under another name. */
function* discover(choice: Choice): Deciding<Taken | undefined> {
  const found = yield* inspectEach(choice);
  const at = found.findIndex(({ opened }) => opened);
  const { id, opened } = found[at] ?? {};
  if (!id || !opened) return undefined;
  const former = choice.record.former.filter(({ backend }) => !banOn(choice, backend));
  // One that is alone need not be looked into.
  const isInDoubt = former.length > 0 || (id === choice.standalone?.vault && brokenInstallIn(choice) !== undefined);
  if (isInDoubt || found.findLastIndex((each) => each.opened) > at) found[at] = yield* inspectStore(choice, id, opened);

  const sightings = found.map((sighting) => trustOtherRecords(choice, sighting));
  const present = sightings.filter((sighting) => sighting.opened);
  const taken = pick(choice, sightings[at] as Sighting, present);
  const isFormerMissing = former.some(({ backend }) => !present.some((each) => each.id === backend && each.place));
  const isForBrokenStore = taken.id === choice.standalone?.vault && brokenInstallIn(choice) !== undefined;
  if ((isFormerMissing || isForBrokenStore) && !taken.holds) return undefined;
  warnOfOthers(choice, sightings, taken);

  // A later holder is recorded only with the taken one, so that it cannot answer in its place.
  const holders = taken.holds ? present.filter(({ holds }) => holds) : [];
  return {
    id: taken.id,
    by: 'default',
    why: taken.holds ? 'where the group was found' : 'next in the default order',
    holds: taken.holds,
    update: {
      entry: 'usual',
      stores: holders.map((holder) => ({ backend: holder.id, place: holder.place ?? {} })),
      unseen: sightings.filter((each) => each !== taken && each.holds !== false).map((each) => each.id),
      whenUsed: !taken.holds,
    },
  };
}
