import { type Tool as Listed, Server } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { Slots } from '@passwd-keyring/api/internal';
import { z } from 'zod';
import { call, TOOLS } from './call.js';
import { parseSettings, type Settings, USAGE } from './settings.js';
import type { Tool } from './tool.js';

const VERSION = '0.1.0';

const listed = ({ name, description, input, effect }: Tool): Listed => ({
  name,
  description,
  inputSchema: z.toJSONSchema(input, { io: 'input' }) as Listed['inputSchema'],
  annotations: {
    readOnlyHint: effect !== 'writes',
    destructiveHint: effect === 'writes',
    openWorldHint: effect === 'asks',
  },
});

function instructionsFor({ project, env, reveal, allowWrite }: Settings): string {
  return [
    `Manages the secrets of the project ${project}${env === undefined ? '' : `, in the environment ${env}`}.`,
    reveal.length === 0 ? 'No value is ever shown.' : `Only the values of ${reveal.join(', ')} can be shown.`,
    allowWrite
      ? 'Prefer generate_secret, import_env_file or a one-time value to handling a value.'
      : 'It is read-only.',
    'A program gets its secrets from "passwd-keyring run -- COMMAND".',
  ].join(' ');
}

/** The SDK's higher-level server would answer an unknown tool or bad arguments itself, and so unaudited. */
function createServer(settings: Settings): Server {
  const server = new Server(
    { name: 'passwd-keyring', version: VERSION },
    { capabilities: { tools: {} }, instructions: instructionsFor(settings) },
  );
  server.setRequestHandler('tools/list', () => ({
    tools: TOOLS.filter(({ effect }) => effect !== 'writes' || settings.allowWrite).map(listed),
  }));
  // In turn: a guard's look at the links must still hold when its tool acts.
  const slot = new Slots(1);
  server.setRequestHandler('tools/call', ({ params }, { mcpReq }) =>
    slot.run(() => call(settings, params.name, params.arguments ?? {}, mcpReq.signal)),
  );
  return server;
}

/** Runs `passwd-keyring-mcp`, as its process's whole job. */
export function main(args: string[] = process.argv.slice(2)): void {
  try {
    const settings = parseSettings(args);
    if (typeof settings === 'string') process.stdout.write(settings === 'help' ? USAGE : `${VERSION}\n`);
    else serveStdio(() => createServer(settings));
  } catch (error) {
    process.stderr.write(`error: ${(error as Error).message}\nAdd --help for usage.\n`);
    process.exitCode = 2;
  }
}
