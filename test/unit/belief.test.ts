// What the end of a run makes of a page that a visit doubted.
import { expect, test } from 'vitest';
import { decisionOn, pageMarkOf } from '../../functions/run/belief.ts';

const DAY = 86_400_000;
const run = { firstEpoch: 9, firstWalk: 9, walk: 9, scope: 'all' };
const now = { time: 100 * DAY, asOf: 100 * DAY, epoch: 9, walk: 9, period: 9 };
const items = [{ title: 'Just a moment' }];

/** A stored listing that today's list shows, unless the facts say otherwise. `days` is how long its page has been so. */
function decide(doubt, { days = 0, isStored = true, isSighted = true, presence = 'listed', shared = 1, ...rest } = {}) {
  const listing = {
    key: 'a',
    epoch: 9,
    origin: 'link',
    presence,
    state: { kind: 'doubted', doubt, reason: 'why', items },
    item: isStored ? { version: 1 } : undefined,
    setback: { streak: days + 1, since: { at: now.asOf - days * DAY, walk: 9 - days } },
  };
  const evidence = {
    sighted: new Set(isSighted ? ['a'] : []),
    isHealthy: rest.isHealthy ?? true,
    isOutage: rest.isOutage ?? false,
    answeredWalk: rest.answeredWalk ?? 9,
    doubtedPages: { [pageMarkOf(listing, items)]: shared },
  };
  return (
    decisionOn(listing, evidence, { ...run, accept: rest.accept, known: { wasShutOut: rest.wasShutOut } }, now)?.answer
      .kind ?? 'waits'
  );
}

test.each([
  ['removed', {}, 'gone'],
  ['missing', { isSighted: false }, 'gone'],
  ['missing', { isSighted: false, isOutage: true }, 'waits'],
  ['missing', { days: 6 }, 'waits'],
  ['missing', { days: 7 }, 'gone'],
  ['missing', { days: 7, answeredWalk: 1 }, 'waits'],
  ['missing', { accept: true }, 'gone'],
  ['missing', { accept: true, wasShutOut: true }, 'waits'],
  ['empty', { days: 30 }, 'waits'],
  ['empty', { days: 1, presence: 'unlisted', isSighted: false }, 'gone'],
  ['thin', {}, 'waits'],
  ['thin', { days: 1 }, 'scraped'],
  ['thin', { days: 1, isHealthy: false }, 'waits'],
  ['thin', { days: 1, presence: 'unlisted', isSighted: false }, 'gone'],
  ['other', { days: 30 }, 'waits'],
  ['other', { days: 7, presence: 'unseen', isSighted: false }, 'gone'],
])("a stored listing's page is %s, %j: %s", (doubt, facts, outcome) => {
  expect(decide(doubt, facts)).toBe(outcome);
});

test.each([
  ['thin', {}, 'waits'],
  ['thin', { days: 1 }, 'scraped'],
  ['thin', { presence: 'unseen', isSighted: false }, 'scraped'],
  ['thin', { days: 2, shared: 2 }, 'waits'],
  ['thin', { days: 3, shared: 2 }, 'scraped'],
  ['other', { days: 2 }, 'waits'],
  ['other', { days: 3 }, 'scraped'],
  ['missing', { days: 30 }, 'waits'],
])("a new listing's page is %s, %j: %s", (doubt, facts, outcome) => {
  expect(decide(doubt, { ...facts, isStored: false })).toBe(outcome);
});
