// All that a page is ever sent. It is made from calls that give no value.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KeyringError } from '@passwd-keyring/api';
import { type AuditEvent, readAudit, type Secrets } from '@passwd-keyring/secrets';
import { type Survey, surveyOf } from '@passwd-keyring/secrets/front-end';

const AUDIT_ROWS = 100;
/** However many pages ask. */
const LOG_EVERY_MS = 500;
/** Another program's writes, the project file and the passing of time leave no line in the log. */
const STORE_EVERY_MS = 4000;
/** A page is answered without the store if that is slow, so that it can tell a slow store from a dead server. */
const ANSWER_WITHIN_MS = 500;
/** Trying again after one of these would put the same prompt before a person over and over. */
const PROMPTED = ['DENIED', 'TIMEOUT', 'BAD_MASTER_PASSWORD'];

export interface Snapshot {
  project: string;
  env: string;
  /** What each command on the page needs, to reach the same store. */
  flags: readonly string[];
  /** A store that fails is shown as that, and never as empty. */
  store: Survey | { error: string; advice: string };
  /** Newest first. */
  audit: AuditEvent[];
}

/** Our own refusal of an untrusted folder asked nobody. */
const hasPrompted = ({ code, backend }: KeyringError): boolean => PROMPTED.includes(code) && backend !== 'secrets';

function explain(error: KeyringError): { error: string; advice: string } {
  // The one that we were started with cannot change, so a reload would not help.
  if (error.code === 'BAD_MASTER_PASSWORD') {
    const advice = 'If it was changed, stop "passwd-keyring status", and start it again with the new one.';
    return { error: error.summary, advice };
  }
  const advice = hasPrompted(error) ? 'Reload this page to try again.' : 'This page tries again by itself.';
  return { error: error.message, advice };
}

/** Reads only when a page asks. */
export class Feed {
  readonly #secrets: Secrets;
  readonly #flags: readonly string[];
  #last: Snapshot | undefined;
  #event: { id: string; data: string } | undefined;
  #reading: Promise<void> | undefined;
  #logDueAt = 0;
  #storeDueAt = 0;

  constructor(secrets: Secrets, flags: readonly string[]) {
    this.#secrets = secrets;
    this.#flags = flags;
  }

  /** The latest snapshot as a server-sent event, or nothing if the page has it. A page that has none is new. */
  async eventAfter(seenId: string | undefined): Promise<string> {
    if (seenId === undefined && !this.#reading) this.#storeDueAt = this.#logDueAt = 0;
    if (Date.now() >= this.#logDueAt) {
      this.#reading ??= this.#read().finally(() => {
        this.#reading = undefined;
        this.#logDueAt = Date.now() + LOG_EVERY_MS;
      });
    }
    await Promise.race([this.#reading, sleep(ANSWER_WITHIN_MS, undefined, { ref: false })]);
    const event = this.#event;
    if (!event) return 'id: waiting\n\n';
    return event.id === seenId ? '' : `id: ${event.id}\ndata: ${event.data}\n\n`;
  }

  async #read(): Promise<void> {
    const { project, env } = this.#last ?? this.#secrets;
    let audit = this.#last?.audit ?? [];
    try {
      audit = recentAuditOf(project);
      const isQuiet = JSON.stringify(audit) === JSON.stringify(this.#last?.audit);
      const waitsForReload = this.#storeDueAt === Number.POSITIVE_INFINITY;
      if (waitsForReload || (isQuiet && Date.now() < this.#storeDueAt)) return;
      const store = await surveyOf(this.#secrets);
      this.#storeDueAt = Date.now() + STORE_EVERY_MS;
      this.#show({ project: store.project, env: store.env, flags: this.#flags, store, audit });
    } catch (error) {
      this.#storeDueAt = hasPrompted(error as KeyringError) ? Number.POSITIVE_INFINITY : Date.now() + STORE_EVERY_MS;
      this.#show({ project, env, flags: this.#flags, store: explain(error as KeyringError), audit });
    }
  }

  #show(snapshot: Snapshot): void {
    const data = JSON.stringify(snapshot);
    this.#last = snapshot;
    this.#event = { id: createHash('sha256').update(data).digest('base64url'), data };
  }
}

const recentAuditOf = (project: string): AuditEvent[] =>
  readAudit()
    .filter((event) => event.project === project || event.project === 'global')
    .slice(-AUDIT_ROWS)
    .reverse();
