// Reads ISO dates and times the same way in every time zone, and writes durations for people.

import { UsageError } from './errors.ts';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

/** `2026-03-04 10:00`, as databases and spreadsheets write it, in the form that sorts with other ISO times. */
export const withT = (text: string): string => text.replace(/^(\d{4}-\d\d-\d\d) (?=\d\d:)/, '$1T');

const ISO = /^(\d{4}-\d\d-\d\d)(?:T(\d\d:[\d:.]+) ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?)?$/;

const OUR_OWN = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

/** Milliseconds, or NaN. A time with no zone is in UTC, so that it is the same on every machine. */
export function instantOf(text: string): number {
  if (OUR_OWN.test(text)) return Date.parse(text);
  const [, day, time = '00:00', hours = '+00', minutes = '00'] = ISO.exec(withT(text)) ?? [];
  return day ? Date.parse(`${day}T${time}${hours}:${minutes}`) : Number.NaN;
}

export function formatDuration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return ms < 10_000 ? `${(ms / 1000).toFixed(1)}s` : `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

/** A bare date is the whole of that day, in UTC. */
export function instant(text: string, endOfDay: boolean): number {
  const [, day, time, zone] = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:\d\d)?)?$/.exec(text.trim()) ?? [];
  const date = new Date(`${day}T${time ?? (endOfDay ? '23:59:59.999' : '00:00')}${zone ?? 'Z'}`);
  if (Number.isNaN(date.getTime()) || !new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`)) {
    throw new UsageError(`"${text}" is not a date. Write 2026-01-31 or 2026-01-31T09:00.`);
  }
  return date.getTime();
}

/** In the largest unit of which it has two, such as "19 days". */
export function formatAge(ms: number): string {
  if (ms >= 2 * DAY_MS) return `${Math.floor(ms / DAY_MS)} days`;
  if (ms >= 2 * HOUR_MS) return `${Math.floor(ms / HOUR_MS)} hours`;
  return ms >= 120_000 ? `${Math.floor(ms / 60_000)} minutes` : 'a minute';
}
