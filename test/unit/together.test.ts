import { expect, test } from 'vitest';
import { withOthers } from '../../functions/fetch/together.ts';

/** Each answer arrives in a callback of its own, as from a socket, and then takes two steps. */
async function stepsOf(sizes) {
  const steps = [];
  const visit = async (name, bytes) => {
    await withOthers(bytes);
    steps.push(`${name}1`);
    await undefined;
    steps.push(`${name}2`);
  };
  const arrive = ([name, bytes]) => new Promise((resolve) => setImmediate(() => resolve(visit(name, bytes))));
  await Promise.all(Object.entries(sizes).map(arrive));
  return steps.join(' ');
}

test('small answers take each step together', async () => {
  expect(await stepsOf({ a: 1000, b: 0, c: 1000 })).toBe('a1 b1 c1 a2 b2 c2');
});

test('no more than a megabyte is read together, and the next group starts empty', async () => {
  expect(await stepsOf({ a: 600_000, b: 600_000, c: 2_000_000, d: 1000 })).toBe('b1 b2 c1 c2 a1 d1 a2 d2');
  expect(await stepsOf({ a: 600_000, b: 1000 })).toBe('a1 b1 a2 b2');
});
