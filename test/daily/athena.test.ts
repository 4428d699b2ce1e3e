// The docs' queries, run in DuckDB on a job's files, with the columns that the stack declares.
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { RUN_TABLES } from '../../infra/athena.ts';
import { RECHECK, ruleSpider, stored } from '../support/daily.ts';
import { ROOT, read } from '../support/files.ts';

const ITEMS = {
  url: 'string',
  price: 'string',
  scraped_at: 'string',
  _key: 'string',
  _version: 'int',
  _gone: 'boolean',
  _into: 'string',
};

async function queriesOn(root) {
  const database = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
  for (const [table, columns] of Object.entries({ items: ITEMS, ...RUN_TABLES })) {
    const types = Object.entries(columns).map(([name, type]) => `'${name}': '${type.replace(/array<(\w+)>/, '$1[]')}'`);
    const files = join(root, 'data', table, '**', '*.jsonl');
    await database.run(
      `CREATE VIEW ${table} AS FROM read_ndjson('${files}', columns = {${types}}, hive_partitioning = true)`,
    );
  }
  const docs = read(ROOT, 'docs', 'aws.md');
  return async (name) => {
    const sql = new RegExp(`\`sql name=${name}\n([^\`]+)`).exec(docs)?.[1] ?? name;
    return (await database.runAndReadAll(sql)).getRowObjectsJS();
  };
}

test('SQL gives the answers that the exports give', async () => {
  const { site, job } = await stored(ruleSpider, { settings: RECHECK });
  site.remove(2);
  site.hidden = [2];
  await job.day();
  site.remove(3);
  site.ads.push(21);
  site.prices[4] = 90;
  await job.day();
  const query = await queriesOn(job.root);
  const brief = (rows, ...names) =>
    rows.map((row) => names.map((name) => row[name]?.toString().slice(0, name === 'url' ? 99 : 13)).join()).sort();

  const changes = await job.export({ only: ['new', 'changed', 'unlisted', 'gone'] });
  expect(changes).toHaveLength(4);
  expect(brief(await query('changes'), 'change', 'url', 'price')).toEqual(brief(changes, 'change', 'url', 'price'));
  const life = ['url', 'listing_status', 'first_seen', 'last_seen', 'gone_at'];
  expect(brief(await query('lifecycle'), ...life)).toEqual(brief(await job.export({ lifecycle: true }), ...life));
  const version = ['url', 'price', 'valid_from', 'valid_to'];
  expect(brief(await query('history'), ...version)).toEqual(brief(await job.export({ history: true }), ...version));
  expect((await query('FROM runs ORDER BY run')).at(-1)).toMatchObject({
    complete: true,
    new_count: 1,
    unlisted_count: 1,
    gone_count: 1,
  });
});
