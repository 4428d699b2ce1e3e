// Shows a command's messages and the progress of its crawls on standard error.

import type { Listener } from '../../functions/app/workspace.ts';
import type { Counts } from '../../functions/local/loop.ts';
import { printable } from '../../functions/support/text.ts';
import { formatDuration } from '../../functions/support/times.ts';
import { formatCount, plural } from '../../functions/support/values.ts';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const PLAIN_LINE_MS = 5000;
const RATE_WINDOW_MS = 20_000;

interface Track {
  counts: Counts;
  samples: { at: number; done: number }[];
}

function describe(name: string, { counts, samples }: Track, withBar: boolean): string {
  const { done, items, failed } = counts;
  const total = Math.max(done, counts.total);
  const [first = { at: 0, done }] = samples;
  const perSecond = (1000 * (done - first.done)) / Math.max(1, Date.now() - first.at);
  const filled = Math.floor((BAR_WIDTH * done) / Math.max(1, total));
  return [
    withBar ? `${name} ${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)}` : `${name}:`,
    `${formatCount(done)}/${formatCount(total)} pages`,
    `${perSecond.toFixed(1)}/s`,
    perSecond > 0 && `${formatDuration((1000 * (total - done)) / perSecond)} left`,
    plural(items, 'listing'),
    failed > 0 && `${formatCount(failed)} failed`,
  ]
    .filter(Boolean)
    .join('  ');
}

/** Standard error: messages, with a bar for each spider below them on a terminal and plain lines elsewhere. */
export class Terminal implements Listener {
  #quiet: boolean;
  #isLive = Boolean(process.stderr.isTTY) && process.env.TERM !== 'dumb';
  #tracks = new Map<string, Track>();
  #linesDrawn = 0;
  #drawnAt = 0;

  constructor(quiet = false) {
    this.#quiet = quiet;
  }

  #write(above: string, withProgress: boolean): void {
    if (this.#quiet) return;
    const lines = withProgress ? [...this.#tracks].map(([name, track]) => describe(name, track, this.#isLive)) : [];
    const width = this.#isLive ? (process.stderr.columns || 80) - 1 : undefined;
    const erase = this.#linesDrawn > 0 ? `\x1b[${this.#linesDrawn}F\x1b[J` : '';
    process.stderr.write(erase + above + lines.map((line) => `${line.slice(0, width)}\n`).join(''));
    this.#linesDrawn = this.#isLive ? lines.length : 0;
  }

  log(level: 'debug' | 'info' | 'warn', message: string): void {
    this.#write(`${level === 'warn' ? 'Warning: ' : ''}${printable(message)}\n`, this.#isLive);
  }

  progress(name: string, counts: Counts, isShown: boolean): void {
    if (!isShown) return;
    const now = Date.now();
    const samples = this.#tracks.get(name)?.samples ?? [];
    if (now - (samples.at(-1)?.at ?? 0) > 500) samples.push({ at: now, done: counts.done });
    while (samples.length > 2 && now - (samples[0]?.at ?? now) > RATE_WINDOW_MS) samples.shift();
    this.#tracks.set(name, { counts, samples });
    this.#drawnAt ||= now;
    if (now - this.#drawnAt < (this.#isLive ? REDRAW_MS : PLAIN_LINE_MS)) return;
    this.#drawnAt = now;
    this.#write('', true);
  }

  /** For long work that is no crawl: a plain line now and then. */
  step(name: string, done: number, total: number): void {
    this.#drawnAt ||= Date.now();
    if (Date.now() - this.#drawnAt < PLAIN_LINE_MS) return;
    this.#drawnAt = Date.now();
    this.log('info', `${name}: ${Math.floor((100 * done) / total)}%`);
  }

  endProgress(): void {
    this.#write('', !this.#isLive);
    this.#tracks.clear();
  }
}
