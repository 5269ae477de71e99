// gpg, run as pass runs it. Secrets go through its standard input and output, and never through an argument.

import { realpathSync } from 'node:fs';
import { type Call, KeyringError } from '@passwd-keyring/api';
import { findProgram } from '@passwd-keyring/files';
import { type Outcome, runProgram } from './programs.js';
import { Queue } from './queue.js';

/** Not --quiet: GnuPG 2.2 then leaves out the status lines that tell why it failed. */
const OPTIONS = ['--yes', '--batch', '--no-tty', '--compress-algo=none', '--no-encrypt-to', '--status-fd=2'];
/** From libgpg-error's list. A status line gives one in the low 16 bits of a number. */
const ERRORS = {
  badPassphrase: 11,
  noSecretKey: 17,
  timeout: 62,
  badPin: 87,
  wrongCard: 91,
  cancelled: 99,
  cardRemoved: 110,
  noCard: 112,
  pinBlocked: 130,
  noPassphrase: 177,
  noPin: 178,
  fullyCancelled: 198,
};

export const wordsIn = (variable: string): string[] => (process.env[variable] ?? '').split(/\s+/).filter(Boolean);

const statusLines = ({ stderr }: Outcome, word: string): string[][] =>
  [...stderr.matchAll(new RegExp(`^\\[GNUPG:\\] ${word}\\b ?(.*)$`, 'gm'))].map(([, rest = '']) => rest.split(' '));

/** gpg's own last words, which hold no secret. */
const reasonIn = ({ stderr }: Outcome): string =>
  /^gpg: (.*failed.*)/m.exec(stderr)?.[1] ?? [...stderr.matchAll(/^gpg: (.*)/gm)].at(-1)?.[1] ?? 'no reason given';

function terminalPath(): string | undefined {
  const { isatty } = process.getBuiltinModule('node:tty');
  const descriptor = [0, 1, 2].find(isatty);
  if (descriptor === undefined || process.platform === 'win32') return undefined;
  if (process.platform === 'linux') return realpathSync(`/proc/self/fd/${descriptor}`);
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  return spawnSync('/usr/bin/tty', { stdio: [descriptor, 'pipe', 'ignore'], encoding: 'utf8' }).stdout?.trim();
}

/** Pinentry is started by the agent, and has to be told which terminal is ours. The variable may be stale, or `not a tty`. */
export const gpgTerminal = (): { GPG_TTY: string | undefined } => ({ GPG_TTY: terminalPath() || process.env.GPG_TTY });

/** gpg also exits with 2 after a success, if it tried a wrong key on a hidden recipient or lacks the signer's key. */
function isDecrypted(outcome: Outcome): boolean {
  const has = (word: string): boolean => statusLines(outcome, word).length > 0;
  if (!has('DECRYPTION_OKAY')) return false;
  const hasOtherError = statusLines(outcome, 'ERROR').some(([where]) => where !== 'pkdecrypt_failed');
  const isSound =
    !hasOtherError && !has('(BADSIG|BADMDC|DECRYPTION_FAILED|NODATA|UNEXPECTED)') && has('END_DECRYPTION');
  return outcome.status === 0 || (outcome.status === 2 && isSound && has('(NO_SECKEY|NO_PUBKEY|ENC_TO 0{16})'));
}

function whyNotDecrypted(outcome: Outcome, file: string, { interactive }: Call): KeyringError {
  const codes = statusLines(outcome, 'ERROR')
    .filter(([where]) => where === 'pkdecrypt_failed')
    .map(([, number]) => Number(number) & 0xffff);
  const has = (...wanted: number[]): boolean => codes.some((code) => wanted.includes(code));
  if (has(ERRORS.cancelled, ERRORS.fullyCancelled)) {
    return new KeyringError('DENIED', "The prompt for the key's passphrase was cancelled.", {
      hint: 'Try again, and answer it.',
    });
  }
  if (has(ERRORS.badPassphrase, ERRORS.noPassphrase))
    return new KeyringError('BAD_MASTER_PASSWORD', 'Wrong passphrase for the GPG key.', { hint: 'Try again.' });
  if (has(ERRORS.badPin, ERRORS.noPin)) {
    return new KeyringError('BAD_MASTER_PASSWORD', 'Wrong PIN for the smartcard.', {
      hint: 'A few wrong ones block it. "gpg --card-status" shows how many tries are left.',
    });
  }
  if (has(ERRORS.pinBlocked))
    return new KeyringError('LOCKED', "The smartcard's PIN is blocked.", {
      hint: 'Unblock it with "gpg --card-edit".',
    });
  if (has(ERRORS.noCard, ERRORS.cardRemoved, ERRORS.wrongCard))
    return new KeyringError('LOCKED', "The key's smartcard is missing.", { hint: 'Insert it, and try again.' });
  if (has(ERRORS.timeout))
    return new KeyringError('TIMEOUT', "Nobody answered the prompt for the key's passphrase.", { hint: 'Try again.' });
  if (codes.some((code) => code !== ERRORS.noSecretKey)) {
    const why = interactive ? `no prompt could be shown (${reasonIn(outcome)})` : 'interactive is false';
    return new KeyringError('LOCKED', `The GPG key needs its passphrase, and ${why}.`, {
      hint: 'Unlock it first, with "pass show" on a terminal.',
    });
  }
  if (statusLines(outcome, 'NO_SECKEY').length > 0) {
    return new KeyringError('CONFIG', `${file} is encrypted to no key that you have.`, {
      hint: 'Import your secret key, or have a recipient add it with "pass init".',
    });
  }
  // With "quiet" in gpg.conf, GnuPG 2.2 does not tell why it had no key.
  if (
    statusLines(outcome, 'ENC_TO').length > 0 &&
    !/^\[GNUPG:\] (DECRYPTION_(KEY|INFO)|NODATA)|invalid packet/m.test(outcome.stderr)
  ) {
    const wasAsked = statusLines(outcome, 'PINENTRY_LAUNCHED').length > 0;
    const isKeyKnown = statusLines(outcome, 'KEY_CONSIDERED').length > 0;
    return new KeyringError(
      wasAsked ? 'DENIED' : isKeyKnown ? 'LOCKED' : 'CONFIG',
      `The key for ${file} is missing or was not unlocked.`,
      { hint: 'For the reason, take "quiet" out of gpg.conf.' },
    );
  }
  const isDamaged =
    outcome.status === 0 ||
    /^\[GNUPG:\] (NODATA|BADMDC|DECRYPTION_FAILED|UNEXPECTED)|invalid packet/m.test(outcome.stderr);
  if (isDamaged)
    return new KeyringError('CORRUPT', `${file} is damaged, or is not encrypted.`, {
      hint: 'Restore it, from git if the store has that.',
    });
  return new KeyringError('STORE_FAILURE', `gpg could not decrypt ${file}: ${reasonIn(outcome)}.`);
}

/** Every decryption goes through the agent. One that is not running is no fault, since gpg starts it. */
export async function checkAgentAnswers(timeoutMs: number): Promise<void> {
  const program = findProgram('gpg-connect-agent');
  if (!program) return;
  const home = /--homedir[= ](\S+)/.exec(wordsIn('PASSWORD_STORE_GPG_OPTS').join(' '))?.[1];
  const args = [...(home ? ['--homedir', home] : []), '--no-autostart', 'GETINFO pid', '/bye'];
  const signal = AbortSignal.timeout(Math.ceil(timeoutMs));
  await runProgram(program, args, { signal }).catch((error: unknown) => {
    if (!signal.aborted) throw error;
    throw new KeyringError('TIMEOUT', 'gpg-agent does not answer, so nothing can be decrypted.', {
      hint: 'End its process, with "kill -9" if need be. gpg then starts a new one.',
    });
  });
}

const queue = new Queue();

export class Gpg {
  readonly #program: string;

  constructor(program: string) {
    this.#program = program;
  }

  /** With `content`, `file` only names it in an error. */
  async decrypt(file: string, call: Call, content?: Buffer): Promise<Buffer> {
    const outcome = await this.#run(content ? ['--decrypt'] : ['--decrypt', '--', file], call, content);
    if (isDecrypted(outcome)) return outcome.output;
    throw whyNotDecrypted(outcome, file, call);
  }

  async encrypt(content: Buffer, recipients: string[], call: Call): Promise<Buffer> {
    const outcome = await this.#run(['--encrypt', ...recipients.map((id) => `--recipient=${id}`)], call, content);
    if (outcome.status === 0) return outcome.output;
    const [, ...id] = statusLines(outcome, 'INV_RECP')[0] ?? [];
    if (id.length === 0) throw new KeyringError('STORE_FAILURE', `gpg could not encrypt: ${reasonIn(outcome)}.`);
    throw new KeyringError(
      'CONFIG',
      `The public key of ${id.join(' ')} is missing, expired or not trusted, so nothing was stored.`,
      { hint: 'Import it, and sign it with "gpg --lsign-key".' },
    );
  }

  /** The fingerprints of the keys, and of their primary keys, that made a valid signature. */
  async signersOf(file: string, call: Call): Promise<string[]> {
    const outcome = await this.#run(['--verify', '--', `${file}.sig`, file], call);
    return statusLines(outcome, 'VALIDSIG').flatMap((fields) => [fields[0] ?? '', fields.at(-1) ?? '']);
  }

  /** The fingerprints of the keys and subkeys that `id` names, the primary key's first. None if it is not in the keyring. */
  async fingerprintsOf(id: string, call: Call): Promise<string[]> {
    // As a recipient an address is matched whole. In a listing, ann@ would also find joann@.
    const exact = /^\w[^\s<>@]*@[^\s<>]+$/.test(id) ? `<${id}>` : id;
    const { output } = await this.#run(
      ['--with-colons', '--with-subkey-fingerprint', '--list-keys', '--', exact],
      call,
    );
    return [...String(output).matchAll(/^fpr:+(\w+)/gm)].map(([, fingerprint = '']) => fingerprint);
  }

  #run(args: string[], call: Call, input?: Buffer): Promise<Outcome> {
    return queue.run(call, () => this.#start(args, call, input));
  }

  #start(args: string[], call: Call, input?: Buffer): Promise<Outcome> {
    const mayPrompt = call.interactive ? [] : ['--pinentry-mode=error'];
    const env = { ...process.env, ...gpgTerminal() };
    let isPrompting = false;
    const running = runProgram(
      this.#program,
      [...wordsIn('PASSWORD_STORE_GPG_OPTS'), ...OPTIONS, ...mayPrompt, ...args],
      {
        input,
        env,
        signal: call.signal,
        onStderr(stderr) {
          if (isPrompting || !stderr.includes('[GNUPG:] PINENTRY_LAUNCHED')) return;
          isPrompting = true;
          queue.prompting(running);
        },
      },
    );
    return running;
  }
}
