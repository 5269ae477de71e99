import { type Connections, type Field, NotConnectedError, openConnections } from '@passwd-keyring/connections';
import { openInBrowser } from '@passwd-keyring/input';
import { Failure } from '../failure.js';
import { readSecret } from '../input.js';
import { type CommonOptions, openToRead, openToWrite } from '../keyring.js';
import { printData, quoted, tell } from '../output.js';
import { servicesFile, servicesNamed } from '../services-file.js';
import { printTable } from '../table.js';

type Options = CommonOptions & { account?: string; services?: string };

const STOPPING = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const named = (id: string, { account }: Options): string =>
  quoted(id) + (account ? `, account ${quoted(account)}` : '');

async function openFor(id: string | undefined, options: Options, open = openToRead): Promise<Connections> {
  const services = id === undefined ? [] : await servicesNamed(id, options);
  return openConnections(await open(options), { services });
}

/** Answers the questions with standard input's lines, in turn. */
function fromInput(): (field: Field) => Promise<string> {
  let lines: string[] | undefined;
  return async ({ label }) => {
    lines ??= (await readSecret('')).split(/\r?\n/);
    return lines.shift() ?? Promise.reject(new Failure('usage', `Standard input has no line for this: ${label}.`));
  };
}

export async function connect(options: Options & { open: boolean }, id: string): Promise<void> {
  function show({ url, userCode }: { url: string; userCode: string | undefined }): void {
    tell(`Open this page${userCode ? `, and enter the code ${userCode}` : ''}:\n\n  ${url}\n`);
    if (options.open) openInBrowser(url);
  }
  const connections = await openFor(id, options, openToWrite);
  const connection = await connections.connect(id, {
    account: options.account,
    show,
    paste: Boolean(process.stdin.isTTY),
    ask: process.stdin.isTTY ? undefined : fromInput(),
  });
  printData(options, connection);
  const { remoteName, missingScopes } = connection;
  const connected = `Connected ${named(id, options)}${remoteName ? ` as ${quoted(remoteName)}` : ''}`;
  if (missingScopes) throw new Failure('store', `${connected}, but without ${missingScopes.join(', ')}.`);
  tell(`${connected}.`);
}

export async function list(options: CommonOptions): Promise<void> {
  const all = await (await openFor(undefined, options)).list();
  printTable(options, all, {
    plain: ({ service, account, type, connectedAt }) => [service, account, type, connectedAt.toISOString()],
    columns: {
      SERVICE: ({ service }) => service,
      ACCOUNT: ({ account }) => account,
      'SIGNED IN AS': ({ remoteName }) => remoteName,
      TYPE: ({ type }) => type,
      CONNECTED: ({ connectedAt }) => connectedAt,
      SCOPES: ({ scopes }) => scopes?.join(' '),
      MISSING: ({ missingScopes = [] }) => ({ text: missingScopes.join(' '), colour: 'red' }),
    },
    ifEmpty: `No connections. Define a service in ${servicesFile(options)}, and run "passwd-keyring connect SERVICE".`,
  });
}

export async function disconnect(options: Options & { revoke: boolean; force?: boolean }, id: string): Promise<void> {
  const { account, revoke, force } = options;
  const result = await (await openFor(revoke ? id : undefined, options)).disconnect(id, { account, revoke, force });
  if (!result) throw new Failure('notFound', `${named(id, options)} is not connected.`);
  printData(options, result);
  const how = result.revoked
    ? 'The server has revoked it.'
    : "It was not revoked, so end it in the service's settings too.";
  tell(`Disconnected ${named(id, options)}. ${how}`);
}

/** A first Ctrl-C waits for a refresh under way, whose new token would otherwise be lost. */
async function uninterrupted<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (name: NodeJS.Signals): void => controller.abort(name);
  for (const name of STOPPING) process.once(name, stop);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of STOPPING) process.off(name, stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

export async function token(options: Options, id: string): Promise<void> {
  const connections = await openFor(id, options);
  const token = await uninterrupted((signal) => connections.token(id, { account: options.account, signal })).catch(
    (error: Error) =>
      Promise.reject(error instanceof NotConnectedError ? new Failure('notFound', error.message) : error),
  );
  printData(options, { token }, token);
}
