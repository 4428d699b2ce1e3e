import { expect, test } from 'vitest';
import { byKey } from '../../functions/support/by-key.ts';
import { range } from '../support/files.ts';

function counted(answer) {
  const asked = [];
  const ask = byKey((key) => {
    asked.push(key);
    return answer(key);
  });
  return { ask, timesAsked: (key) => asked.filter((one) => one === key).length };
}

test('each answer is worked out once, a false one too', () => {
  const { ask, timesAsked } = counted((key) => key === 'price');
  expect(['price', 'title', 'price', 'title'].map(ask)).toEqual([true, false, true, false]);
  expect([timesAsked('price'), timesAsked('title')]).toEqual([1, 1]);
});

test('a site that uses ids or long texts as keys cannot fill the memory', () => {
  const { ask, timesAsked } = counted((key) => key.length);
  const long = 'x'.repeat(201);
  expect([long, long, 'first'].map(ask)).toEqual([201, 201, 5]);
  for (const id of range(10_000)) ask(`id${id}`);
  expect(ask('first')).toBe(5);
  expect([timesAsked(long), timesAsked('first')]).toEqual([2, 2]);
});
