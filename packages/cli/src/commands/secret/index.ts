// The commands over project secrets, a file for each task.

import { defineCommand, type Parent } from '../../command.js';
import { addAuditCommand } from './audit.js';
import { addEnvFileCommands } from './env-files.js';
import { addHealthCommands, addWatchCommand } from './health.js';
import { addProjectCommands } from './project-file.js';
import { addScanCommand } from './scan.js';
import { addSetupCommand } from './setup.js';
import { addBackupCommands, addSharingCommands } from './sharing.js';
import { addValueCommands } from './values.js';

export function addCommands(program: Parent): void {
  const secret = defineCommand(program, 'secret', {
    summary: "work on a project's secrets",
    description: 'A project\'s secrets. "check" is health, for only the missing, expired or stale.',
    examples: ['secret import .env'],
  });
  addValueCommands(secret);
  addProjectCommands(secret);
  addSetupCommand(secret);
  addEnvFileCommands(secret);
  addSharingCommands(secret);
  addHealthCommands(secret);
  addScanCommand(secret);

  addBackupCommands(program);
  addAuditCommand(program);
  addWatchCommand(program);
}
