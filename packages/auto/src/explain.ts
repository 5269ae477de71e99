// A choice, told in full: as data, and as the report that `doctor` prints.
import { type Finding, KeyringError } from '@passwd-keyring/api';
import { CREDENTIAL_NAME, masterPasswordCredential } from '@passwd-keyring/files';
import { passwordVariables } from '@passwd-keyring/vault-file/about';
import { FALLBACK } from './backends.js';
import { COMMON_OPTIONS, findName, groupOfSection, MODULE, RULES } from './config/keys.js';
import { isFromConfig } from './config/options.js';
import { linesIn, ruleIn } from './config/rules.js';
import { DEFAULT_APP, DEFAULT_GROUP } from './config/settings.js';
import { asKeyringError, summaryOf } from './errors.js';
import { readAllRecords } from './record/file.js';
import { describeStore, GroupRecord } from './record/record.js';
import type { Choice } from './select/choose.js';
import type { Verdict } from './select/facts.js';
import { briefReason, NO_BACKEND } from './select/messages.js';
import { Prober } from './select/probe.js';
import type { Candidate, Explanation, Setting } from './types.js';

function optionSettings({ settings, prober }: Choice, id: string): Setting[] {
  const declared = settings.catalog.declaredBy(id);
  const known: typeof COMMON_OPTIONS = { ...COMMON_OPTIONS, [MODULE]: { type: 'string' }, ...declared };
  // The call's options go to every backend, and are worth a line only where they are read.
  const options =
    prober.loaded.get(id)?.options.filter(({ name }) => !declared || name in known) ??
    settings.writtenOptions(id).filter(isFromConfig);
  return options.map(({ name, value, source }) => {
    const info = known[findName(name, Object.keys(known)) ?? ''];
    return { name: `${id}.${name}`, value: info && !info.secret ? String(value) : '(hidden)', source };
  });
}

function settingsOf(choice: Choice, verdicts: Verdict[]): Setting[] {
  const { call, config, rules } = choice.settings;
  const nameOf = (name: 'app' | 'group', usual: string): Setting => ({
    name,
    value: String(call[name] ?? usual),
    source: call[name] === undefined ? 'the default' : 'the call',
  });
  const variables = passwordVariables(choice.standalone?.mark ?? {});
  const credential = masterPasswordCredential() ? [`the systemd credential ${CREDENTIAL_NAME}`] : [];
  return [
    nameOf('app', DEFAULT_APP),
    nameOf('group', DEFAULT_GROUP),
    { name: 'config', value: config?.file ?? '', source: config?.source ?? 'the default' },
    ...RULES.map((name) => ({ name, value: rules[name].names.join(' '), source: rules[name].source })),
    ...verdicts.flatMap(({ backend }) => optionSettings(choice, backend)),
    ...[...variables, ...credential].map((source) => ({ name: 'master password', value: '(hidden)', source })),
  ];
}

async function candidateOf({ prober }: Choice, { backend, outcome, reason }: Verdict): Promise<Candidate> {
  const failed = ({ message }: Error): Finding[] => [{ label: 'diagnosis', value: 'failed', cure: message }];
  const loaded = outcome === 'taken' ? prober.loaded.get(backend) : undefined;
  return {
    backend,
    outcome,
    reason,
    findings: (await loaded?.backend.diagnose?.(loaded.argument).catch(failed)) ?? [],
  };
}

/** The default order's stores, and what is known of the desktop, which the choice may not have had to look at. */
async function probeDesktop({ prober, settings }: Choice): Promise<{ desktop: string; stores: string[] }> {
  try {
    const { description } = await prober.findDesktop();
    return { desktop: description, stores: await prober.order(settings.catalog.defaults) };
  } catch (error) {
    if (!(error instanceof KeyringError)) throw error;
    return { desktop: `unknown. ${summaryOf(error)}`, stores: [] };
  }
}

/** Why a store would have no turn. */
function objectionTo({ settings, prober }: Choice, id: string): string | undefined {
  const { catalog, rules, named } = settings;
  const isForbidden = !rules.force.level && rules.forbid.names.some((name) => catalog.idOf(name) === id);
  if (isForbidden) return `It is forbidden by ${rules.forbid.source}.`;
  try {
    return named.includes(id) ? undefined : prober.whyNotSetUp(id);
  } catch (error) {
    return asKeyringError(error, id).message;
  }
}

function untriedAmong(stores: string[], choice: Choice): Verdict[] {
  const { settings, verdicts } = choice;
  if (settings.rules.force.level) return [];
  return [
    ...new Set([
      ...settings.named.filter((id) => settings.catalog.has(id)),
      ...stores,
      ...(choice.standalone ? [] : [FALLBACK]),
    ]),
  ]
    .filter((id) => !verdicts.some(({ backend }) => backend === id))
    .map((id) => ({
      backend: id,
      outcome: 'not tried',
      reason: objectionTo(choice, id) ?? 'The choice was made before its turn.',
    }));
}

async function otherStoresAmong(stores: string[], choice: Choice): Promise<Explanation['otherStores']> {
  const { settings, verdicts } = choice;
  const isSettled = (id: string): boolean =>
    verdicts.some(({ backend, outcome, error }) => backend === id && (outcome !== 'passed over' || error));
  // A file that the call gives along with a backend's name is meant for that backend.
  const isGivenAnothers = (id: string): boolean =>
    settings.named.length > 0 &&
    settings
      .writtenOptions(id)
      .some(({ name, isBare }) => isBare && settings.catalog.declaredBy(id)?.[name]?.recognizes);
  const prober = new Prober(settings, choice.standalone);
  const found: Explanation['otherStores'] = [];
  for (const id of stores.filter((each) => !isSettled(each) && !objectionTo(choice, each) && !isGivenAnothers(each))) {
    if ((await prober.open(id, { probeOnly: true })).state !== 'open') continue;
    const { holds } = await prober.inspect(id, false);
    if (holds !== false) found.push({ backend: id, holdsGroup: holds ? 'yes' : 'maybe' });
  }
  await prober.close();
  return found;
}

/** A group's own section decides. Without one, the record tells where the group has been used. */
function groupsOf({ settings: { config } }: Choice): Explanation['groups'] {
  const inConfig = [...(config?.sections.keys() ?? [])].map(groupOfSection);
  const groups = new Set(
    [...inConfig, ...readAllRecords().map(({ group }) => group)].filter((group) => group !== undefined),
  );
  return [...groups].sort().flatMap((group) => {
    const lines = linesIn(config, 'group', (section) => groupOfSection(section) === group);
    const rule = ruleIn(lines, 'force') ?? ruleIn(lines, 'prefer');
    if (rule) return { group, store: rule.names.join(', or else '), source: rule.source };
    const places = new GroupRecord(group).ours.map(({ options: { app }, stores }) => ({
      group,
      store: stores.map(describeStore).join(' and '),
      source: app ? `the record, for the app ${app}` : 'the record',
    }));
    return [...new Map(places.map((place) => [place.store, place])).values()];
  });
}

/** Each reason is given once, and where something is wrong, only that has a cure. */
function reportOf(explanation: Explanation, verdicts: Verdict[], choice: Choice): string {
  const { desktop, settings, record, candidates, otherStores, groups, error, problem } = explanation;
  function candidateLines(verdict: Verdict, at: number): string[] {
    const { backend, outcome, reason } = verdict;
    const twin = verdicts.slice(0, at).find((other) => other.reason === reason);
    const isToldBelow = outcome === 'failed' && error !== undefined;
    const why = twin && outcome === 'passed over' ? `As for ${twin.backend}.` : briefReason(verdict);
    const findingLine = ({ label, value, cure }: Finding): string =>
      `    ${label}: ${value}${cure && !problem ? `. ${cure}` : ''}`;
    return [
      `  ${backend}: ${outcome}.${isToldBelow ? '' : ` ${why}`}`,
      ...(candidates[at]?.findings ?? []).map(findingLine),
    ];
  }
  const hasNoBackend = error?.code === 'UNAVAILABLE' && choice.result.backend === 'auto';
  const warnings = new Set(
    [...choice.warnings, ...choice.record.warnings].map(({ message, brief }) => brief ?? message),
  );
  return [
    `Desktop: ${desktop}`,
    'Settings:',
    ...settings.map(({ name, value, source }) => `  ${name} = ${value || '(none)'}  (from ${source})`),
    ...(groups.length > 0 ? ['Groups:'] : []),
    ...groups.map(({ group, store, source }) => `  ${group}: ${store}  (from ${source})`),
    `Record: ${record ? `the group is kept in ${record.stores.join(' and ')}  (from ${record.file})` : 'none for this group'}`,
    'Backends:',
    ...verdicts.flatMap(candidateLines),
    ...otherStores.map(({ backend, holdsGroup }) =>
      holdsGroup === 'yes'
        ? `Other store: ${backend} holds the group too.`
        : `Other store: ${backend} may hold the group too. It could not be looked into.`,
    ),
    ...[...warnings].map((warning) => `Warning: ${warning}`),
    ...(error
      ? [`Error (${error.code}): ${hasNoBackend ? `${NO_BACKEND} Make one of those above work.` : error.message}`]
      : []),
    ...(problem ? [`A call would fail (${problem.code}): ${problem.message}`] : []),
  ].join('\n');
}

const asData = ({ code, message }: KeyringError): NonNullable<Explanation['error']> => ({ code, message });

export async function explain(choice: Choice): Promise<Explanation> {
  const { result, settings, record, callers, prober } = choice;
  const { desktop, stores } = await probeDesktop(choice);
  const otherStores = await otherStoresAmong(stores, choice).finally(() => prober.close());
  const verdicts = [...choice.verdicts, ...untriedAmong(stores, choice)];
  const ring = result instanceof KeyringError ? undefined : result;
  const problem = await ring?.store.probe
    .check()
    .catch((error: unknown) => asData(asKeyringError(error, ring.backend)));
  const entry = record.entryFor(callers.byRule) ?? record.entryFor(callers.usual);
  const explanation: Explanation = {
    backend: ring?.backend,
    isFallback: ring?.store.chosenBy === 'fallback',
    outlastsProcess: ring !== undefined && ring.store.sharedBy !== 'process',
    error: result instanceof KeyringError ? asData(result) : undefined,
    problem: problem ?? undefined,
    record: entry && { file: record.paths[0] ?? '', stores: entry.stores.map(describeStore) },
    otherStores,
    isMisplaced: choice.isMisplaced,
    groups: groupsOf(choice),
    desktop,
    configFile: settings.config?.file,
    settings: settingsOf(choice, verdicts),
    candidates: await Promise.all(verdicts.map((verdict) => candidateOf(choice, verdict))),
    warnings: [...new Set([...choice.warnings, ...record.warnings].map(({ message }) => message))],
  };
  return Object.defineProperty(explanation, 'toString', { value: () => reportOf(explanation, verdicts, choice) });
}
