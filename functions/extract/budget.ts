// A page's data may name one long text thousands of times, so what its fields take from there is counted.
import { PageError } from '../support/errors.ts';

const MAX_CHARACTERS = 64_000_000;
const MORE_FOR_EACH_BYTE = 20;

export class Budget {
  #left: number;

  constructor(pageBytes: number) {
    this.#left = MAX_CHARACTERS + MORE_FOR_EACH_BYTE * pageBytes;
  }

  /** The values must hold no circle. */
  spend(value: unknown): void {
    if (typeof value === 'object' && value) for (const inner of Object.values(value)) this.spend(inner);
    this.#left -= typeof value === 'string' ? value.length + 1 : 1;
    if (this.#left < 0)
      throw new PageError('its data repeats itself too often', {
        detail: 'its fields would be far larger than the page',
      });
  }
}

export const newBudget = ({ bytes }: { bytes: Buffer }): Budget => new Budget(bytes.length);
