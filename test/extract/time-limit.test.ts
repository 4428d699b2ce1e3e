import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.ts';
import { ROOT } from '../support/files.ts';

/** A task that needs 400 ms of CPU under a limit of `limitMs`. With `waitMs`, it is off the CPU that long after each 10. */
async function outcome(limit, limitMs, waitMs, env) {
  const script = `import { ${limit} } from ${JSON.stringify(join(ROOT, 'dist/functions/support/time-limit.js'))};
const cpuMs = (since) => Object.values(process.cpuUsage(since)).reduce((a, b) => a + b) / 1000;
function task() {
  for (let step = 0; step < 40; step++) {
    for (const since = process.cpuUsage(); cpuMs(since) < 10; );
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${waitMs});
  }
  return 'done';
}
try { console.log(${limit}(${limitMs}, task)); } catch (error) { console.log(error.message); }`;
  return (await execute(process.execPath, ['--input-type=module', '-e', script], { env })).out.trim();
}

test('the limit counts CPU, so a small function passes what a laptop does, and stops the same', async () => {
  expect(await outcome('withCpuLimit', 1200, 36)).toBe('done');
  expect(await outcome('withTimeLimit', 1200, 36)).toContain('EXTRACT_TIMEOUT');
  expect(await outcome('withTimeLimit', 1200, 36, { AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '384' })).toBe('done');
  expect(await outcome('withCpuLimit', 100, 36)).toContain('EXTRACT_TIMEOUT');
});
