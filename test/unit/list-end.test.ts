import { expect, test } from 'vitest';
import * as end from '../../functions/crawl/list-end.ts';

test.each([
  ['shows unseen listings', { showsUnseen: true }, 'go on'],
  ['shows only known ones, in a short run', { showsUnseen: true, mayStopEarly: true }, 'stop early'],
  ['is blank or repeats a page', {}, 'end'],
  ['is blank where the list went on last time', { wasLonger: async () => true }, 'probe'],
  ['is no list at all', { isOdd: true }, 'probe'],
  ['is a probe, and no list either', { isOdd: true, isProbe: true }, 'end'],
  ['has another pager, in a short list', { hasOtherPager: () => true }, 'end'],
  ['has another pager, in a long list', { hasOtherPager: () => true, wasLonger: async () => true }, 'lost the pager'],
  ['is a probe that shows listings', { showsUnseen: true, isProbe: true }, 'go on'],
])('a numbered page that %s', async (_name, facts, step) => {
  expect(await end.stepAfterNumbered({ wasLonger: async () => false, hasOtherPager: () => false, ...facts })).toBe(
    step,
  );
});

test.each([
  [{ idle: 9 }, 'go on'],
  [{ idle: 10 }, 'end'],
  [{ idle: 0, isRepeated: true, mayStopEarly: true }, 'end'],
  [{ idle: 0, mayStopEarly: true }, 'stop early'],
])('a page with a cursor, and %j', (facts, step) => {
  expect(end.stepAfterCursor(facts)).toBe(step);
});

test('a blank linked page is probed past only where the list was longer', () => {
  const needs = (wasLonger) => end.needsProbe({ isBlank: true, isProbe: false, isOdd: false, wasLonger });
  expect({ longer: needs(true), asBefore: needs(false) }).toEqual({ longer: true, asBefore: false });
});

test('a 404 ends a list, but not at its first page, nor at a cursor', () => {
  const fault = (page, hasCursor) => end.faultOfMissing({ origin: 'page', page }, 404, { firstPage: 1, hasCursor });
  expect({ later: fault(7, false), first: fault(1, false)?.retry, cursor: fault(7, true)?.retry }).toEqual({
    later: undefined,
    first: false,
    cursor: true,
  });
});

test('an answer with no list is an end only for an API that has not ended otherwise', () => {
  const isEnd = (endsOddly) => !end.faultOfOdd({ page: 7 }, Buffer.from('{}'), { isFirstOfMany: false, endsOddly });
  expect({ unknown: isEnd(undefined), usual: isEnd(true), unusual: isEnd(false) }).toEqual({
    unknown: true,
    usual: true,
    unusual: false,
  });
});

test('a page past the pager is taken for suggestions unless most of its listings are known', () => {
  expect([[], [true, false], [true, true, false]].map(end.areSuggestions)).toEqual([false, true, false]);
});

test("a list goes on beyond its total's last page only if that shows listings and links on", () => {
  const step = (isBlank, linksToNext) => end.stepAfterTotal({ isBlank, linksToNext: () => linksToNext });
  expect({ linked: step(false, true), unlinked: step(false, false), blank: step(true, true) }).toEqual({
    linked: 'go on',
    unlinked: 'end',
    blank: 'end',
  });
});

test.each([
  ['is full, and the count is off', { isFull: true, addsUp: false }, true],
  ['is full, and the count is right', { isFull: true, addsUp: true }, false],
  ['has room left', { isFull: false, addsUp: false }, false],
  ['had another after it last time', { isFull: false, addsUp: true, wasLonger: true }, true],
])("a probe follows a total's last page that %s: %j", (_name, facts, isProbed) => {
  expect(end.needsProbeAfterTotal({ wasLonger: false, ...facts })).toBe(isProbed);
});

test('a blank page with no cursor is asked for once more where the list was longer', async () => {
  const reason = async (facts) =>
    (await end.faultOfNoCursor({ isBlank: true, mayTryAgain: true, wasLonger: async () => true, ...facts }))?.reason;
  expect(await reason({})).toBe('blank list page');
  expect(await reason({ isBlank: false })).toBeUndefined();
  expect(await reason({ mayTryAgain: false })).toBeUndefined();
  expect(await reason({ wasLonger: async () => false })).toBeUndefined();
});

test('a blank page with listings after it is read again, once', () => {
  const needs = (facts) => end.needsRereading({ isBlank: true, mustShow: false, hasUnseenAfter: () => true, ...facts });
  expect({
    inTheMiddle: needs({}),
    secondTime: needs({ mustShow: true }),
    atTheEnd: needs({ hasUnseenAfter: () => false }),
  }).toEqual({ inTheMiddle: true, secondTime: false, atTheEnd: false });
});

test.each([
  [{ kind: 'read' }, false, true],
  [{ kind: 'gone' }, false, true],
  [{ kind: 'read' }, true, false],
  [{ kind: 'read', cut: 'it stopped at its page limit' }, false, false],
  [{ kind: 'failed' }, false, false],
])('a page that led on last time and is %j, leading on: %s, may have lost its link: %s', (state, leadsOn, mayHave) => {
  expect(end.mayHaveLostLink({ state }, leadsOn)).toBe(mayHave);
});
