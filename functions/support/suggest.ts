// "Did you mean …?" for error messages: finds the valid choice that is nearest to a misspelt word.

import { distance } from 'fastest-levenshtein';

export function nearest(word: string, choices: readonly string[]): string | undefined {
  const [best] = choices
    .map((choice) => ({ choice, edits: distance(word.toLowerCase(), choice.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  return best && best.edits <= Math.max(2, word.length / 4) ? best.choice : undefined;
}

/** The end of an error message: the nearest choice, or else all of them. */
export function suggest(word: string, choices: readonly string[]): string {
  const best = nearest(word, choices);
  if (best) return `Did you mean "${best}"?`;
  return choices.length > 0 ? `Choose from: ${choices.join(', ')}.` : 'There are none.';
}
