// The setup's own guard. 0.0.0.0 is outside loopback by its rule, yet leads to this machine if the guard should fail.
import { expect, test } from 'vitest';
import { execute } from './support/cli.ts';
import { serve } from './support/site.ts';
import { isLoopback, refuseTrespasses } from './support/trespasses.ts';

test('only loopback addresses and localhost are let through', () => {
  const allowed = ['127.0.0.1', '127.9.9.9', '::1', '::ffff:127.0.0.1', 'localhost'];
  const refused = ['10.0.0.1', '169.254.169.254', '::', 'example.com', 'localhost.example.com'];
  expect([...allowed, ...refused].filter(isLoopback)).toEqual(allowed);
});

test('a request beyond loopback is never made, and fails its test even if the error is swallowed', async () => {
  const site = await serve(() => 'hello');
  await fetch(`http://0.0.0.0:${site.port}/`).catch(() => undefined);
  expect(site.log).toEqual([]);
  expect(refuseTrespasses).toThrow('beyond loopback: 0.0.0.0');
});

test('the same holds for a child process with options of its own', async () => {
  const site = await serve(() => 'hello');
  const script = `fetch('http://0.0.0.0:${site.port}/').catch(() => fetch('${site.url}/allowed'))`;
  await execute(process.execPath, ['-e', script], { env: { NODE_OPTIONS: '--no-warnings' } });
  expect(site.log.map(({ path }) => path)).toEqual(['/allowed']);
  expect(refuseTrespasses).toThrow('beyond loopback: 0.0.0.0');
});
