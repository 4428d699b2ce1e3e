import { expect, test } from 'vitest';
import { Cutoff } from '../../functions/fetch/cutoff.ts';

test('each listener hears the first reason once, also one that comes late', () => {
  const cutoff = new Cutoff();
  const heard = [];
  cutoff.onCut((reason) => heard.push(`early ${reason.message}`));
  expect(() => cutoff.throwIfCut()).not.toThrow();
  cutoff.cut(new Error('timeout'));
  cutoff.cut(new Error('stopped'));
  cutoff.onCut((reason) => heard.push(`late ${reason.message}`));
  expect(heard).toEqual(['early timeout', 'late timeout']);
  expect(() => cutoff.throwIfCut()).toThrow('timeout');
});
