import { type Connections, type Field, NotConnectedError, openConnections } from '@passwd-keyring/connections';
import { openInBrowser } from '@passwd-keyring/input';
import { Option } from 'commander';
import { defineCommand, type Parent } from '../../command.js';
import { Failure } from '../../failure.js';
import { readSecret } from '../../input.js';
import { openToRead, openToWrite } from '../../keyring.js';
import { printTable } from '../../output/table.js';
import { printData, quoted, tell } from '../../output.js';
import { type ServicesOptions, servicesFile, servicesNamed } from './services-file.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const accountOption = new Option('--account <name>', 'a name for this account, if you have several at the service');
const servicesOption = new Option(
  '--services <file>',
  'where the services are defined (default: services.json in your config folder)',
);

const named = (id: string, { account }: { account?: string }): string =>
  quoted(id) + (account ? `, account ${quoted(account)}` : '');

async function openFor(id: string | undefined, options: ServicesOptions, open = openToRead): Promise<Connections> {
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

/** A first Ctrl-C waits for a refresh under way, whose new token would otherwise be lost. */
async function withSignalsDeferred<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const stop = (name: NodeJS.Signals): void => controller.abort(name);
  for (const name of STOP_SIGNALS) process.once(name, stop);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

export function addCommands(program: Parent): void {
  defineCommand(program, 'connect <service>', {
    summary: 'sign in to a web service, and keep its tokens',
    examples: ['connect github'],
  })
    .addOption(accountOption)
    .addOption(servicesOption)
    .option('--no-open', 'only print the page to open')
    .action(async (id, options) => {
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
    });

  defineCommand(program, 'connections', {
    summary: 'list the connections, without their tokens',
    examples: ['connections --json'],
  }).action(async (options) => {
    const all = await (await openFor(undefined, options)).list();
    await printTable(options, all, {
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
  });

  defineCommand(program, 'disconnect <service>', {
    summary: 'revoke a connection at the server, and remove it here',
    examples: ['disconnect github'],
  })
    .addOption(accountOption)
    .addOption(servicesOption)
    .option('--no-revoke', 'only remove it here')
    .addOption(
      new Option('--force', 'revoke it even if GitHub then mails you, or Google ends your other connections').conflicts(
        'revoke',
      ),
    )
    .action(async (id, options) => {
      const { account, revoke, force } = options;
      const result = await (await openFor(revoke ? id : undefined, options)).disconnect(id, { account, revoke, force });
      if (!result) throw new Failure('notFound', `${named(id, options)} is not connected.`);
      printData(options, result);
      const how = result.revoked
        ? 'The server has revoked it.'
        : "It was not revoked, so end it in the service's settings too.";
      tell(`Disconnected ${named(id, options)}. ${how}`);
    });

  defineCommand(program, 'token <service>', {
    summary: "print a connection's token, refreshed if need be",
    examples: ['token github'],
  })
    .addOption(accountOption)
    .addOption(servicesOption)
    .action(async (id, options) => {
      const connections = await openFor(id, options);
      const token = await withSignalsDeferred((signal) =>
        connections.token(id, { account: options.account, signal }),
      ).catch((error: Error) =>
        Promise.reject(error instanceof NotConnectedError ? new Failure('notFound', error.message) : error),
      );
      printData(options, { token }, token);
    });
}
