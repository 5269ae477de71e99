// The two steps of connecting, and the way through both with a person at this machine.
import { untilAborted } from '@passwd-keyring/api/internal';
import { askOnTerminal, hasTerminal, isPrivateUrl, openInBrowser } from '@passwd-keyring/input';
import type { Target } from './catalogue.js';
import type { Answer, Context, Field, Grant, Step } from './contract.js';
import { type Account, failure, nameOf } from './errors.js';
import { isLoopback, listenAt } from './listener.js';

/** JSON, so that a host can keep it between its own requests. Its `state` is secret, and not for the browser. */
export interface Pending extends Step, Account {}

export interface Person {
  /** Fields that are known already, by name. */
  answer?: Answer | undefined;
  /** Gets the person to the page. By default it is printed to standard error, and opened in the browser. */
  show?: ((page: { url: string; userCode: string | undefined }) => unknown) | undefined;
  /** By default on the terminal. */
  ask?: ((field: Field) => string | Promise<string>) | undefined;
  /**
   * Whether the address that the browser ends at may also be pasted on the terminal, for a browser on another machine.
   * By default it may, unless `show` or `ask` is given.
   */
  paste?: boolean | undefined;
  /** `false` makes it `LOCKED` to need a person. */
  interactive?: boolean | undefined;
}

const REDIRECTED_TO: Field = { name: 'redirectedTo', label: 'The address that the browser ended at', secret: true };

export async function request(target: Target, given: string | undefined, context: Context): Promise<Pending> {
  if (given !== undefined && !isPrivateUrl(given))
    throw failure('INVALID_ARGUMENT', 'redirectUri must be an https URL, or an http one on loopback.');
  const own = target.type.redirectUri?.(target.service);
  const step = await untilAborted(
    target.type.request(target.service, { ...context, redirectUri: own && (given ?? own) }),
    context.signal,
  );
  return { ...step, ...target.who };
}

export function verify({ service, type }: Target, step: Step, answer: Answer, context: Context): Promise<Grant> {
  const missing = step.fields?.find(({ name }) => typeof answer[name] !== 'string');
  if (missing) throw failure('INVALID_ARGUMENT', `The answer needs its ${missing.name}, as text.`);
  if (!step.redirect) return untilAborted(type.verify(service, step, answer, context), context.signal);
  if (!answer.redirectedTo || !URL.canParse(answer.redirectedTo, step.redirect.uri))
    throw failure('INVALID_ARGUMENT', 'The answer needs its redirectedTo: the URL that the browser came back to.');
  const redirectedTo = new URL(answer.redirectedTo, step.redirect.uri).href;
  return untilAborted(type.verify(service, step, { ...answer, redirectedTo }, context), context.signal);
}

function showHere({ url, userCode }: { url: string; userCode: string | undefined }): void {
  process.stderr.write(`Open this page${userCode ? `, and enter the code ${userCode}` : ''}:\n\n  ${url}\n\n`);
  openInBrowser(url);
}

function askHere(who: Account, { label, secret }: Field, signal: AbortSignal): Promise<string> {
  if (hasTerminal()) return askOnTerminal(`${label} for ${nameOf(who)}: `, { echo: !secret, signal });
  throw failure('LOCKED', `Connecting ${nameOf(who)} needs an answer (${label}), and there is no terminal to ask on.`);
}

async function askForRedirect({ uri, marker }: NonNullable<Step['redirect']>, signal: AbortSignal): Promise<string> {
  let question = 'Waiting for the browser. If it is on another machine, paste the address that it ends at: ';
  for (;;) {
    // Only the query counts, since a browser may leave the scheme out of what is copied.
    const query = /\?[^#\s]*/.exec(await askOnTerminal(question, { signal }))?.[0] ?? '';
    if ([...new URLSearchParams(query).values()].includes(marker)) return new URL(query, uri).href;
    question = 'That is not the address for this sign-in. Paste all of it, though its page did not load: ';
  }
}

/** Over SSH the browser cannot reach the listener, and its address bar has the answer. */
async function caughtOrPasted(caught: Promise<string>, redirect: NonNullable<Step['redirect']>): Promise<string> {
  const controller = new AbortController();
  const pasted = askForRedirect(redirect, controller.signal);
  try {
    // With the prompt closed, the browser may still come.
    return await Promise.race([caught, pasted.catch((error) => (error?.code === 'DENIED' ? caught : pasted))]);
  } finally {
    controller.abort();
    // The terminal is as it was only once the prompt has ended.
    await pasted.catch(() => {});
  }
}

export async function bothSteps(target: Target, person: Person, context: Context): Promise<Grant> {
  const { who, service, type } = target;
  const { signal } = context;
  const { show = showHere, ask = (field: Field) => askHere(who, field, signal), interactive = true } = person;
  const uri = type.redirectUri?.(service);
  const listener = isLoopback(uri) ? await listenAt(uri) : undefined;
  try {
    const step = await request(target, listener?.uri, context);
    const { url, userCode, redirect, fields = [] } = step;
    const answer = { ...person.answer };
    const open = [...fields, ...(redirect && !listener ? [REDIRECTED_TO] : [])].filter(
      ({ name }) => answer[name] === undefined,
    );
    if (!interactive && (url !== undefined || open.length > 0))
      throw failure('LOCKED', `Connecting ${nameOf(who)} needs a person, and interactive is false.`);
    const redirected = redirect && listener?.redirectWith(redirect.marker);
    if (url !== undefined) await untilAborted(show({ url, userCode }), signal);
    for (const field of open) answer[field.name] = await untilAborted(ask(field), signal);
    if (redirected) {
      const caught = untilAborted(redirected, signal);
      const mayPaste = (person.paste ?? !(person.show || person.ask)) && hasTerminal();
      answer.redirectedTo = await (mayPaste ? caughtOrPasted(caught, redirect) : caught);
    }
    return await verify(target, step, answer, context);
  } finally {
    listener?.close();
  }
}
