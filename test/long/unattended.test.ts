// From a URL to a message, and a service that keeps them coming. A script stands in for systemctl and launchctl.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv } from 'node:util';
import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { variablesText } from '../../functions/app/service/variables.ts';
import { cli, execute } from '../support/cli.ts';
import { homes, ruleSpider } from '../support/daily.ts';
import { folder, range, read } from '../support/files.ts';
import { service } from '../support/notifiers.ts';
import { serve, until } from '../support/site.ts';
import { said, withClock } from '../support/watch.ts';

test('in an empty folder, init, alert and watch bring a new listing to a phone', async () => {
  const prices = Object.fromEntries(range(6).map((id) => [id, 1000 + 250 * id]));
  const card = (id) =>
    `<li class="ad"><a href="/ad/${id}"><h2>Bright flat number ${id}</h2></a><b class="price">$${prices[id]}</b></li>`;
  const site = await serve((path) => {
    const id = /^\/ad\/(\d+)$/.exec(path)?.[1];
    if (id) return `<h1>Bright flat number ${id}</h1><b class="price">$${prices[id]}</b>`;
    return path === '/rent' ? `<ul>${Object.keys(prices).map(card).join('')}</ul>` : 404;
  });
  const phone = await service('ntfy');
  const windrow = withClock([]);
  const quickly = '--set DOWNLOAD_DELAY=0';
  expect(await windrow(`init flats ${site.url}/rent ${quickly}`)).toMatchObject({ code: 0 });
  const { out } = await windrow(
    `alert flats --every 1h --to ${phone.url}/flats --type ntfy --where price<2000 ${quickly}`,
  );
  expect(out).toContain('Today 3 of the first 6 listings on the site match.');

  const watching = windrow(`watch ${quickly}`);
  await until(() => said(watching, /next run at/g) === 1);
  Object.assign(prices, { 7: 900, 8: 5000 });
  windrow.sleepFor(1.1);
  await until(() => said(watching, /next run at/g) === 2);
  watching.child.kill();
  await watching;
  expect(phone.got).toEqual([
    expect.stringContaining('flats: a test'),
    expect.stringContaining('flats: first run'),
    expect.stringMatching(/^flats: 1 new\n\nNew: Bright flat number 7 · 900.*\n.*\/ad\/7$/),
  ]);
});

const ODD_FOLDER = `my "flats" 100% $HOME & <ünï>`;

async function machine(env = {}) {
  const hook = await service('webhook');
  const spider = ruleSpider(await homes(1), {
    schedule: { rate: '1 hour' },
    notify: [{ type: 'webhook', url: '{secret.HOOK}' }],
  });
  const script =
    '#!/bin/sh\necho "$@" >> "$HOME/calls"\n[ -z "$NO_BUS" ] || { echo "Failed to connect to bus" >&2; exit 1; }\n';
  const home = folder({
    [`${ODD_FOLDER}/spiders/flats.json`]: spider,
    'bin/systemctl': script,
    'bin/launchctl': script,
  });
  for (const name of ['systemctl', 'launchctl']) chmodSync(join(home, 'bin', name), 0o755);
  const bare = { HOME: home, XDG_CONFIG_HOME: '', PATH: `${home}/bin:${process.env.PATH}`, ...env };
  const cwd = join(home, ODD_FOLDER);
  const secret = `${hook.url}/it's#hush`;
  const calls = () => read(home, 'calls').trim().split('\n');
  return {
    hook,
    home,
    cwd,
    calls,
    windrow: cli(cwd, { ...bare, WINDROW_SECRET_HOOK: secret }),
    withoutSecret: cli(cwd, bare),
  };
}

const hasSystemd = spawnSync('systemd-analyze', ['--version']).status === 0;

describe.concurrent('service', () => {
  test.skipIf(!hasSystemd && !process.env.CI)(
    'systemd accepts the unit, whatever its folder and flags hold',
    async () => {
      const { windrow } = await machine();
      const { out } = await windrow(['service', '--manager', 'systemd', '--set', 'USER_AGENT=a "b" 5%z $c \\']);
      const file = join(folder({ 'windrow.service': out }), 'windrow.service');
      const { code, all } = await execute('systemd-analyze', ['verify', file], {
        env: { SYSTEMD_LOG_LEVEL: 'warning' },
      });
      expect({ code, all }).toEqual({ code: 0, all: '' });
      expect(out).toContain('"USER_AGENT=a \\"b\\" 5%%z $$c \\\\"');
      expect(out).not.toContain('hush');
    },
  );

  test("the agent's command, with no shell behind it, sends a message", async () => {
    const { windrow, hook, cwd } = await machine();
    const { file } = await windrow.json('service --manager launchd --install --jobs 2');
    const parser = new SaxesParser();
    const texts = [];
    parser.on('text', (text) => text.trim() && texts.push(text));
    parser.write(read(file)).close();
    const [program, ...words] = texts.slice(
      texts.indexOf('ProgramArguments') + 1,
      texts.indexOf('EnvironmentVariables'),
    );
    expect(texts[texts.indexOf('WorkingDirectory') + 1]).toBe(cwd);
    const watching = execute(program, words, { cwd });
    await until(() => hook.got.length > 0);
    watching.child.kill();
    expect({ ...(await watching), path: hook.log[0].path }).toMatchObject({ code: 0, path: "/it's" });
  });

  test('a second install keeps the secrets and flags of the first, and --remove leaves nothing', async () => {
    const { windrow, withoutSecret, calls } = await machine();
    expect(await withoutSecret('service --install')).toMatchObject({
      code: 2,
      err: expect.stringContaining('{secret.HOOK}'),
    });
    const { name, file, secretsFile } = await windrow.json('service flats --manager systemd --install --jobs 2');
    const unit = read(file);
    expect(read(secretsFile)).not.toContain('AWS_');
    expect(statSync(secretsFile).mode & 0o777).toBe(0o600);
    expect((await withoutSecret.json('service --manager systemd --install')).secrets).toContain('WINDROW_SECRET_HOOK');
    expect(read(file)).toBe(unit);
    expect(await withoutSecret('service --manager systemd --remove')).toMatchObject({ code: 0 });
    const start = ['--user daemon-reload', `--user enable --now ${name}`];
    const stop = `--user disable --now ${name}`;
    expect(calls()).toEqual([...start, stop, ...start, stop]);
    expect([file, secretsFile].filter(existsSync)).toEqual([]);
  });

  test('one that cannot be started is no success', async () => {
    const { windrow } = await machine({ NO_BUS: '1' });
    expect(await windrow('service --manager systemd --install')).toMatchObject({
      code: 1,
      err: expect.stringMatching(/Failed to connect to bus.*systemctl --user enable --now/),
    });
  });
});

test('a saved secret reads back as it was, or is refused', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a #=$\\n\'"`\né'), minLength: 1 }).map((value) => `${value}z`);
  const readsBack = (A, B) => {
    fc.pre([A, B].every((value) => !(value.includes("'") && value.includes('`'))));
    expect({ ...parseEnv(variablesText({ A, B })) }).toEqual({ A, B });
  };
  fc.assert(fc.property(text, text, readsBack), { seed: 25, numRuns: 500 });
  expect(() => variablesText({ A: '\'`"' })).toThrow('quote');
});
