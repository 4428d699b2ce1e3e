// A switch that makes V8 collect garbage sooner, for work that holds much in memory.

import { setFlagsFromString } from 'node:v8';

let isFrugal = false;

/** V8 lets a large heap grow fourfold before it collects. For work that holds much, that would be most of its memory. */
export function setFrugal(wanted: boolean): void {
  if (wanted !== isFrugal) setFlagsFromString(`--heap-growing-percent=${wanted ? 60 : 0}`);
  isFrugal = wanted;
}
