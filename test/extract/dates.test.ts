import { describe, expect, test } from 'vitest';
import { parseDatetime } from '../../functions/extract/dates/dates.ts';
import { fieldOf } from '../support/extract.ts';
import { range, seeded } from '../support/files.ts';

const NOW = new Date('2026-12-20T12:00Z');
const read = (text, order, format) =>
  parseDatetime(text, format, NOW, { languages: [], ...order })?.replace(/T00:00:00$|(?<=T\d\d:\d\d):00/, '') ?? null;
const reads = (cases, order) =>
  test.each(Object.entries(cases))('%s', (text, iso) => expect(read(text, order)).toBe(iso));

describe('with no language given', () =>
  reads({
    '3 mars 2026 à 14:30': '2026-03-03T14:30',
    'le 1er févr. 2026 à 9h05': '2026-02-01T09:05',
    '3. April 2024': '2024-04-03',
    'Mi., 4. März 2026, 14.30 Uhr': '2026-03-04T14:30',
    'mar, 3 de febrero de 2026': '2026-02-03',
    '3 марта 2026 г. в 14:30': '2026-03-03T14:30',
    '2026. március 3.': '2026-03-03',
    '2026年3月4日 下午2:30': '2026-03-04T14:30',
    '2026년 3월 4일': '2026-03-04',
    'ngày 3 tháng 11 năm 2026': '2026-11-03',
    '3 มีนาคม 2569': '2026-03-03',
    '٣ مارس ٢٠٢٦': '2026-03-03',
    'il y a 3 jours': '2026-12-17',
    'Gestern, 14:30': '2026-12-19T14:30',
    'vor einer Stunde': '2026-12-20T11:00+00:00',
  }));

describe('English', () =>
  reads({
    'March 3rd, 2026 at 2:30 PM EST': '2026-03-03T14:30-05:00',
    'Tue, 03 Mar 2026 14:30:00 +0100': '2026-03-03T14:30+01:00',
    'Tue, 03 Mar 2026 14:30:00 GMT': '2026-03-03T14:30+00:00',
    'Tue Mar 3 14:30:00 2026': '2026-03-03T14:30',
    'Updated 2026-03-04T10:00:00Z': '2026-03-04T10:00+00:00',
    '2:30 pm, Sept 3, 2026': '2026-09-03T14:30',
    '03-Mar-26': '2026-03-03',
    '3-5 March 2026': '2026-03-03',
    'April 2026': '2026-04-01',
    'Posted 2 days ago · 35 views': '2026-12-18',
    '30+ days ago': '2026-11-20',
    'Yesterday at 5pm': '2026-12-19T17:00',
    'Posted Monday': '2026-12-14',
    '14:30': '2026-12-20T14:30',
  }));

describe('day and year', () => {
  reads({
    '03.04.2026': '2026-04-03',
    '3. 4. 26': '2026-04-03',
    '03.04.26, 10:15': '2026-04-03T10:15',
    '03/04/2026': '2026-03-04',
    '13/04/2026': '2026-04-13',
    '2026/03/04': '2026-03-04',
    'Posted 19 Jan': '2026-01-19',
    'Listed on Dec 28': '2025-12-28',
    'Publié le 19 janvier': '2026-01-19',
    'Eingestellt am 19.01.': '2026-01-19',
    '19 Jan': '2027-01-19',
    'Expires 3 Oct': '2027-10-03',
  });
  reads({ '03/04/2026 10:00': '2026-04-03T10:00', '03-04-2026': '2026-04-03' }, { dayFirst: true });
  reads({ '03/04/26': '2026-03-04', '03-04-26': '2026-04-03' }, { languages: ['nl'] });
});

describe('a date that is read only in part is null', () =>
  reads({
    '3 Brumaire 2026 à 14:30': null,
    'lundi 14:30': null,
    '31 February 2026': null,
    '3 listopada 2026': null,
    '1404/01/15': null,
    'It may be soon': null,
    'Klicken Sie hier': null,
    'vor 1 Tag und 3 Stunden': null,
    '3 March 2026 27:90': null,
  }));

test('the language comes from the page, unless the processor names some', async () => {
  const html = '<html lang="pl_PL"><p>3 listopada 2026</p>';
  const date = (options) => fieldOf({ css: 'p::text', processors: [{ type: 'parse_datetime', ...options }] }, html);
  expect({
    fromPage: await date(),
    withLanguage: await date({ languages: ['hr'] }),
    withFormat: await date({ format: '%d %B %Y' }),
  }).toEqual({
    fromPage: '2026-11-03T00:00:00',
    withLanguage: '2026-10-03T00:00:00',
    withFormat: '2026-11-03T00:00:00',
  });
  await expect(date({ languages: ['French'] })).rejects.toThrow('no known language');
});

test('a time is read back from how its language writes it, or is null', () => {
  const random = seeded(14);
  const languages =
    'en en-GB fr de es pt it nl sv da nb fi pl cs sk hr hu ro bg ru uk el tr lt ca id vi th hi he ar ja zh ko';
  let unread = 0;
  for (const language of languages.split(' '))
    for (const dateStyle of ['full', 'long', 'medium'])
      for (const _try of range(12)) {
        const time = new Date(Math.floor((1.6e12 + random() * 3e11) / 60_000) * 60_000);
        const text = new Intl.DateTimeFormat(language, { dateStyle, timeStyle: 'short', timeZone: 'UTC' }).format(time);
        const iso = parseDatetime(text, undefined, NOW, { languages: [language], dayFirst: language !== 'en' });
        if (iso === null) unread++;
        else expect.soft(iso, `${language}: ${text}`).toBe(time.toISOString().slice(0, 19));
      }
  expect(unread).toBeLessThan(25);
});
