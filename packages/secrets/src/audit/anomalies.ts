// Use of a secret that a person should look at.
import { idOfAddress } from '../model/address.js';
import type { Address } from '../model/types.js';
import { type AuditEvent, ROTATION } from './log.js';

const BURST = { reads: 30, ms: 60_000 };
const NIGHT_ENDS_AT = 5;

export interface Anomaly extends Address {
  kind: 'burst' | 'unusual hour';
  /** When it began. */
  time: string;
  count: number;
}

type Events = [AuditEvent, ...AuditEvent[]];

/** Upkeep is meant to run at night, and a tool's call is logged beside the use that it made. */
const isUse = ({ action, detail }: AuditEvent): boolean => /^(read|write|clear)$/.test(action) && detail !== ROTATION;

function groupBy(events: AuditEvent[], keyOf: (event: AuditEvent) => string): Events[] {
  const groups = new Map<string, Events>();
  for (const event of events) {
    const group = groups.get(keyOf(event));
    if (group) group.push(event);
    else groups.set(keyOf(event), [event]);
  }
  return [...groups.values()];
}

function anomalyOf(kind: Anomaly['kind'], events: Events): Anomaly {
  const [{ project, env, name, time }] = events;
  return { kind, project, env, name, time, count: events.length };
}

function burstsIn(uses: Events): Anomaly[] {
  const reads = uses.filter(({ action }) => action === 'read');
  const times = reads.map(({ time }) => Date.parse(time));
  const bursts: Anomaly[] = [];
  let first = 0;
  let end = 0;
  while (first < reads.length) {
    while ((times[end] ?? Number.NaN) - (times[first] ?? 0) < BURST.ms || end <= first) end++;
    const isBurst = end - first >= BURST.reads;
    if (isBurst) bursts.push(anomalyOf('burst', reads.slice(first, end) as Events));
    first = isBurst ? end : first + 1;
  }
  return bursts;
}

function nightsIn(uses: Events): Anomaly[] {
  const atNight = uses.filter(({ time }) => new Date(time).getHours() < NIGHT_ENDS_AT);
  const nights = groupBy(atNight, ({ time }) => new Date(time).toDateString());
  return nights.map((night) => anomalyOf('unusual hour', night));
}

/** For each secret: 30 reads or more within a minute, and each night with any use between midnight and five. */
export function findAnomalies(events: AuditEvent[]): Anomaly[] {
  return groupBy(events.filter(isUse), idOfAddress)
    .flatMap((uses) => [...burstsIn(uses), ...nightsIn(uses)])
    .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}
