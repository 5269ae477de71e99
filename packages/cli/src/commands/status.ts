// It is a family of its own, since no other command should load the dashboard.

import { resolve } from 'node:path';
import { startDashboard } from '@passwd-keyring/dashboard';
import { expandHome } from '@passwd-keyring/files';
import { openInBrowser } from '@passwd-keyring/input';
import type { Parent } from '../command.js';
import { wholeNumber } from '../flags.js';
import { printData, tell } from '../output.js';
import { defineProjectCommand, describeScope, openProject } from '../project.js';

export function addCommands(program: Parent): void {
  defineProjectCommand(program, 'status', {
    summary: "open a live page about a project's secrets",
    description:
      'Opens a live page with what "secret health" reports, for every environment of a project. To check the store itself, use doctor.',
    examples: ['status --no-open'],
  })
    .option('--port <n>', 'its port on loopback (default: a free one)', wholeNumber(0, 65535))
    .option('--no-open', 'only print its address')
    .action(async (options) => {
      const secrets = await openProject(options);
      // A vault is unlocked here, and not when a page first asks.
      await secrets.list();
      const { port, app, backend, config } = options;
      const given = Object.entries({ app, backend, config: config && resolve(expandHome(config)) });
      const flags = given.flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
      const { url, oneTimeUrl } = await startDashboard(secrets, { port, flags });
      printData(options, { url }, url);
      tell(`This shows ${describeScope(secrets)} until you press Ctrl-C.`);
      if (options.open) openInBrowser(oneTimeUrl);
    });
}
