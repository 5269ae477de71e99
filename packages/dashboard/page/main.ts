import type { Snapshot } from '../src/feed.js';
import { element, patchChildren } from './elements.js';
import { sectionsOf } from './sections.js';

/** Times such as "in 3 minutes" age even when nothing is sent. */
const REDRAW_MS = 30_000;
/** The server is asked every second. */
const SILENCE_MS = 5000;

const part = (selector: string): HTMLElement => document.querySelector(selector) as HTMLElement;
const filter = part('#filter') as HTMLInputElement;
let latest: Snapshot | undefined;
let answeredAt = Date.now();

function show(selector: string, text: string): void {
  patchChildren(part(selector), element('p', '', text));
}

function draw(): void {
  if (!latest) return;
  const { project, env, store } = latest;
  document.title = `${project} · passwd-keyring`;
  show('#project', project);
  show('#where', `Environment ${env}${'backend' in store ? ` · backend ${store.backend}` : ''}`);
  patchChildren(part('main'), element('main', '', ...sectionsOf(latest, filter.value.trim().toLowerCase())));
}

function showConnection(isLive: boolean): void {
  show('#connection', isLive ? 'Live' : 'Disconnected');
  part('#connection').className = `badge ${isLive ? 'good' : 'failure'}`;
  part('main').classList.toggle('outdated', !isLive);
  part('#stopped').hidden = isLive;
  if (isLive) return;
  const since = new Date(answeredAt).toLocaleTimeString();
  show(
    '#stopped',
    `The server has stopped, and this is how things were at ${since}. Run "passwd-keyring status" again.`,
  );
}

async function copyCommand({ target }: Event): Promise<void> {
  const button = (target as Element).closest('button');
  const command = button?.previousElementSibling;
  if (!command) return;
  // Where the clipboard is refused, the selection is ready for Ctrl-C.
  getSelection()?.selectAllChildren(command);
  await navigator.clipboard.writeText(command.textContent ?? '').catch(() => {});
}

const events = new EventSource(`/events${location.search}`);
events.addEventListener('open', () => {
  answeredAt = Date.now();
  showConnection(true);
});
events.addEventListener('message', ({ data }) => {
  latest = JSON.parse(data);
  draw();
});
filter.addEventListener('input', () => {
  draw();
  scrollTo(0, 0);
});
part('main').addEventListener('click', copyCommand);
setInterval(draw, REDRAW_MS);
setInterval(() => Date.now() - answeredAt > SILENCE_MS && showConnection(false), 1000);
