// npm run bench:agreement -- prints every difference from the public test data. docs/figures.md explains them.
import { agreement } from '../support/agreement.ts';

for (const [name, { cases, differences }] of Object.entries(await agreement())) {
  console.log(`${name}: ${cases - differences.length} of ${cases}`);
  for (const difference of differences) console.log(`  ${difference}`);
}
