import type { Secrets as SecretsClass } from './secrets.js';

export { type Anomaly, findAnomalies } from './audit/anomalies.js';
export type { Health, HealthFinding, HealthOptions } from './audit/health.js';
export { type AuditEvent, type AuditFilter, readAudit } from './audit/log.js';
export type { Hook, HookEvent, HookOptions } from './hooks/hook.js';
export { addHook, enableHook, listHooks, removeHook, testHook } from './hooks/manage.js';
export { MissingSecretError } from './model/errors.js';
export { generateSecret } from './model/generate.js';
export { parseDuration } from './model/metadata.js';
export type {
  Address,
  Details,
  GenerateOptions,
  Lifetime,
  ListFilter,
  Problem,
  ProviderName,
  SecretInfo,
  SetOptions,
  Stored,
  VariableOptions,
} from './model/types.js';
export { inject, openSecrets, resolve, type SecretsOptions } from './open.js';
export { initProject, trustProject } from './project/trust.js';
export type { Lock, Unlock } from './transfer/bundles.js';
export { backup, type RestoreOptions, restore } from './transfer/copy.js';
export { type EnvFileOptions, type ExportFormat, formatSecrets, readEnvFile } from './transfer/env-files.js';
export type { ValidateOptions, Validation } from './validation/validate.js';

// An alias, since the bundled declarations of this file would offer a re-exported class as a value.
export type Secrets = SecretsClass;
