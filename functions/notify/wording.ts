// A notice as plain text, for the services that people read.

import { cellText } from '../export/shape.ts';
import { priceField, titleField } from '../spider/roles.ts';
import { PLACEHOLDER } from '../spider/template.ts';
import { clipped, printable } from '../support/text.ts';
import type { Item } from '../support/values.ts';
import { bump, fieldAt, formatCount, plural, squeeze } from '../support/values.ts';
import type { Notice, NoticeItem } from './notice.ts';

const LABELS = { new: 'New', changed: 'Changed', unlisted: 'Unlisted', gone: 'Gone' };
const MAX_VALUE = 200;
const MAX_CHANGED_VALUE = 80;
const MAX_URL = 1000;
const MAX_LINKS = 3;
const MAX_FIELDS = 3;
const MAX_CHANGES = 6;
/** `area_unit` is shown after `area`, and not as a field of its own. */
const UNIT = '_unit';

/** On one line, so that scraped text cannot pass for another listing or for words of ours. */
const shown = (value: unknown, most = MAX_VALUE): string => clipped(printable(squeeze(cellText(value, ', '))), most);

function changesOf(item: NoticeItem): string[] {
  const side = (value: unknown): string => shown(value, MAX_CHANGED_VALUE) || 'none';
  const all = Object.entries(item.previous ?? {});
  const price = priceField([item]);
  all.sort(([a], [b]) => Number(b === price) - Number(a === price));
  const lines = all.slice(0, MAX_CHANGES).map(([name, old]) => `${shown(name)}: ${side(old)} → ${side(item[name])}`);
  return all.length > MAX_CHANGES ? [...lines, `and ${all.length - MAX_CHANGES} more fields`] : lines;
}

/** Its title, its price and a few short fields. */
export function headline(item: Item): string {
  const title = titleField([item]);
  const price = priceField([item]);
  const isShort = (name: string): boolean =>
    !/^(url|scraped_at|change|back|currency|market_id)$/.test(name) &&
    typeof item[name] !== 'object' &&
    shown(item[name]).length < 40;
  const short = Object.keys(item).filter((name) => name !== title && name !== price && isShort(name));
  const others = short.filter((name) => !short.some((measure) => name === measure + UNIT));
  const facts = [
    title && shown(item[title]),
    price && `${shown(item[price])} ${shown(item.currency)}`.trim(),
    ...others
      .slice(0, MAX_FIELDS)
      .map((name) => `${shown(name)} ${shown(item[name])} ${shown(item[name + UNIT])}`.trim()),
  ];
  return facts.filter(Boolean).join(' · ');
}

/** A market's row has its live ads first, which is mostly one for each spider. */
function linksOf({ market_id, urls, spiders, url }: Item): unknown[] {
  const isMarket = market_id && Array.isArray(urls) && Array.isArray(spiders);
  return isMarket ? urls.slice(0, Math.min(MAX_LINKS, spiders.length)) : [url];
}

function usualText(item: NoticeItem): string {
  const head = `${item.back === true ? 'Back' : LABELS[item.change]}: ${headline(item)}`;
  return [head, ...changesOf(item), ...linksOf(item).map((url) => shown(url, MAX_URL))].join('\n');
}

export function itemText(item: NoticeItem, template: string | undefined): string {
  const textFor = (name: string): string => {
    if (name === 'changes' && !Object.hasOwn(item, name)) return changesOf(item).join(', ');
    return shown(fieldAt(item, name), name === 'url' ? MAX_URL : MAX_VALUE);
  };
  return template?.replace(PLACEHOLDER, (_braces, name: string) => textFor(name)) ?? usualText(item);
}

/** It holds no scraped text, so it is safe in a header. */
export function subjectOf({ spider, counts, first, test, problems, items, omitted }: Notice): string {
  const own: Record<string, number> = { ...omitted };
  for (const { change } of items) bump(own, change);
  // The run's own counts ignore the filter, so they stand in only for a first run, which tells no listing.
  const isSummary = first && items.length === 0 && !omitted;
  const found = Object.entries(isSummary ? (counts ?? {}) : own).filter(([, count]) => count > 0);
  const words = [
    test && 'a test',
    first && 'first run',
    ...found.map(([kind, count]) => `${formatCount(count)} ${kind}`),
    problems.length > 0 && 'needs attention',
  ];
  return `${spider}: ${words.filter(Boolean).join(', ')}`;
}

export const headOf = (notice: Notice): string =>
  [subjectOf(notice), ...notice.problems.slice(0, 5).map((problem) => shown(problem, 250))].join('\n');

export function omittedText({ items, omitted = {} }: Notice): string {
  const count = Object.values(omitted).reduce((sum, some) => sum + some, 0);
  return items.length > 0 ? `and ${formatCount(count)} more` : `${plural(count, 'listing')} not shown`;
}
