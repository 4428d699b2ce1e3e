import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { clean } from '../../spiders/jiji/clean.ts';
import { jijiSite, meqasaSite } from '../support/accra.ts';
import { cli, project } from '../support/cli.ts';
import { CORPUS, corpus, folder, hasCorpus, rawLines, read } from '../support/files.ts';

const exported = ({ cwd }, spider, file) =>
  parse(read(cwd, `data/exports/project=default/spider=${spider}`, file), { bom: true, columns: true });
const real = (file) => join(CORPUS, 'accra', file);

describe.skipIf(!hasCorpus).concurrent('the real files', () => {
  test('give the pools that their keys imply, and a dry run writes nothing', async () => {
    const windrow = cli(folder());
    const files = `--urls ${real('jiji_urls.csv')} --urls ${real('meqasa_urls.csv')} --data ${real('meqasa_data.csv')}`;
    expect(await windrow.json(`resume jiji meqasa --dry-run ${files}`)).toMatchObject([
      { spider: 'jiji', pool: 16_484, scraped: 0 },
      { spider: 'meqasa', pool: 8364, scraped: 40, pending: 8324 },
    ]);
    expect(readdirSync(windrow.cwd)).toEqual([]);
  });

  test('come out of an import as they went in, and importing twice changes nothing', async () => {
    const windrow = cli(folder());
    // The URL file is the data file, so nothing is pending and nothing is fetched.
    for (const _time of [1, 2])
      expect(
        (await windrow(`resume meqasa --urls ${real('meqasa_data.csv')} --data ${real('meqasa_data.csv')}`)).err,
      ).toContain('nothing is pending');
    const normal = (rows) =>
      rows.map((row) =>
        JSON.stringify({
          ...row,
          details: JSON.parse(row.details),
          Description: row.Description.replace(/^'/, '').trim(),
        }),
      );
    expect(normal(exported(windrow, 'meqasa', 'meqasa_data.csv'))).toEqual(
      normal(parse(corpus('accra', 'meqasa_data.csv'), { columns: true })),
    );
    expect(rawLines(windrow.cwd)).toHaveLength(41);
  });

  test('the Jiji list page has 20 listings of 85,766', async () => {
    const { links, total } = await cli(folder({ 'list.html': corpus('accra', 'jiji-ng-list.html.gz') })).json(
      'parse jiji list.html',
    );
    expect({ links: links.length, total }).toEqual({ links: 20, total: 85_766 });
  });
});

test.concurrent('collect, scrape, kill, resume both at once, clean', async () => {
  const jiji = await jijiSite(300);
  const meqasa = await meqasaSite(200);
  const windrow = project(jiji.config, { 'spiders/meqasa.json': meqasa.config });
  expect((await windrow('collect jiji meqasa')).code).toBe(0);
  expect({
    jijiLists: jiji.hits(/list/).length,
    meqasaLists: meqasa.hits(/list/).length,
    jijiAds: jiji.hits(/html/).length,
  }).toEqual({ jijiLists: 13, meqasaLists: 13, jijiAds: 0 });
  expect(exported(windrow, 'jiji', 'jiji_urls.csv').at(-1)).toEqual({
    url: expect.stringContaining('.html'),
    page: '13',
    fetch_date: expect.stringMatching(/^\d{4}-\d\d-\d\d$/),
  });

  const scraping = windrow('scrape jiji meqasa');
  jiji.override = () => void (jiji.hits(/html/).length === 150 && scraping.child.kill('SIGKILL'));
  await scraping;
  const resumed = await windrow('resume jiji meqasa');
  expect(resumed).toMatchObject({
    code: 0,
    out: expect.stringMatching(/^Source +URL Pool +Already Scraped +Pending/),
    err: expect.stringContaining('dropped 1: bad price'),
  });
  expect(rawLines(windrow.cwd)).toHaveLength(499);

  expect(exported(windrow, 'jiji', 'jiji_data.csv').find(({ title }) => title === 'Flat 1, indeed')).toMatchObject({
    ...{
      location: 'Greater Accra, Okponglo, 1 hour ago',
      house_type: 'Bedsitter',
      bedrooms: '2',
      bathrooms: '1',
      price: 'GH₵ 2,500',
    },
    ...{ amenities: '["TV"]', description: 'Quiet. Clean.', properties: expect.stringContaining('"Toilets":"1"') },
  });
  const raw = exported(windrow, 'jiji', 'raw.csv');
  expect(raw).toHaveLength(298);
  expect(raw[0]).toMatchObject({
    price: '2500',
    locality: 'East Legon',
    Furnishing: 'Unfurnished',
    'Property Size': '80',
    TV: '1',
    'Wi-Fi': '1',
    Wardrobe: '0',
  });
  expect(exported(windrow, 'meqasa', 'meqasa_data.csv')[0]).toMatchObject({
    Price: 'GH₵ 18,537',
    Rate: '/ month',
    Description: 'Big.',
    Bedrooms: '4',
    Amenities: 'Fans, Dstv',
    Garage: '',
  });

  // The paths and queries have all changed, and the listings are still known. Only the one that gave no item is tried again.
  await windrow('collect jiji meqasa');
  for (const site of [jiji, meqasa]) site.log.length = 0;
  expect((await windrow('resume jiji meqasa')).out).toMatch(/jiji +300 +300 +0\nmeqasa +200 +199 +1\n/);
  expect({ jijiRequests: jiji.log.length, meqasaRequests: meqasa.hits(/^(?!\/robots)/).length }).toEqual({
    jijiRequests: 0,
    meqasaRequests: 2,
  });
});

test('imported rows are cleaned into raw.csv, though nothing is left to scrape', async () => {
  const row = 'https://jiji.com.gh/accra/flat-1.html,Flat,"Greater Accra, Spintex, 1 hour ago",2,1,"GH₵ 1,500"';
  const windrow = cli(folder({ 'old.csv': `url,Title,location,bedrooms,bathrooms,PRICE\n${row}\n` }));
  expect((await windrow('resume jiji --data old.csv')).code).toBe(0);
  expect(exported(windrow, 'jiji', 'raw.csv')).toMatchObject([{ price: '1500', locality: 'Spintex' }]);
});

const ITEM = {
  title: 'Flat',
  location: 'Greater Accra, Spintex, 1 hour ago',
  bedrooms: '2',
  bathrooms: 1,
  price: 'GH₵ 1,500',
};

test.each([
  [{}, { locality: 'Spintex', loc: 'Spintex', house_type: 'Bedsitter', bedrooms: 2, price: 1500, TV: 0 }],
  [{ location: 'Greater Accra, 2 hours ago' }, { locality: 'Other', loc: 'Accra Metropolitan' }],
  [{ description: 'Indeed a wholesale bargain at Droid Street' }, { price: 1500 }],
  [
    { amenities: 'TV, Wi-Fi', properties: `{'Condition': "Owner's", 'Facilities': 'Balcony', 'x': None}` },
    { TV: 1, 'Wi-Fi': 1, Balcony: 1, Condition: "Owner's" },
  ],
  [{ amenities: "['TV']" }, { TV: 1 }],
  [{ description: 'With title DEED.' }, 'for sale'],
  [{ title: 'Short-term let' }, 'short stay'],
  [{ bathrooms: null }, 'no bedrooms or bathrooms'],
  [{ price: 'Contact for price' }, 'bad price'],
])('cleaning %j', (change, result) => {
  expect(clean({ ...ITEM, ...change })).toEqual(typeof result === 'string' ? result : expect.objectContaining(result));
});
