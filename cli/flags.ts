// The groups of flags that several commands share, and the parsers of flags' values.

import { homedir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UsageError } from '../functions/support/errors.ts';

export const wholeNumber =
  (least: number) =>
  (text: string): number => {
    const digits = text.replace(/[,_](?=\d{3})/g, '');
    if (!/^-?\d{1,15}$/.test(digits) || Number(digits) < least)
      throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
    return Number(digits);
  };

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const commaList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').map((entry) => entry.trim()),
];

const PATH_FLAGS = ['output', 'dataDir', 'urls', 'data'];

/** A `file:` URL, or a `~` that no shell has filled in, as a path. */
export function localPath(given: string): string {
  if (!/^file:\//i.test(given)) return given.replace(/^~(?=$|[/\\])/, homedir);
  try {
    return fileURLToPath(given.replace(/[?#]/g, encodeURIComponent));
  } catch {
    throw new UsageError(`${given} is no file on this machine. Write file:///folder/name, or just the path.`);
  }
}

/** A shell leaves the `~` of `--output=~/a.csv` as it is. */
export function withLocalPaths<T extends object>(options: T): T {
  const expand = (path: unknown): unknown => (Array.isArray(path) ? path.map(expand) : localPath(String(path)));
  const paths = Object.entries(options).filter(([name, value]) => PATH_FLAGS.includes(name) && value !== undefined);
  return { ...options, ...Object.fromEntries(paths.map(([name, path]) => [name, expand(path)])) };
}

export function withCommonFlags(command: Command): Command {
  return command
    .option('--data-dir <dir>', 'where the listings, and the record of what is done, are kept', './data')
    .option('--stack <name>', 'act on a deployed stack instead')
    .option('--project <name>', 'keep these spiders and their listings apart from others', 'default')
    .option('--set <KEY=VALUE>', 'change a setting (repeatable)', repeated)
    .option('--json', 'print the result as JSON');
}

export function withFetchFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--proxy-type <type>', 'when to use which proxy').choices([
        'auto',
        'none',
        'datacenter',
        'residential',
      ]),
    )
    .option('--browser', 'load pages in Chromium');
}

export function withWatchFlags(command: Command): Command {
  return command
    .option('--jobs <n>', 'spiders that may run at once (default: 4)', wholeNumber(1))
    .option('--heartbeat <url>', 'ask for this URL every minute, for a monitor; it may hold {secret.NAME}');
}

export function withPageFlags(command: Command): Command {
  return command
    .option('-a, --arg <NAME=VALUE>', 'replace one of params: a value (repeatable), 1..4, or @FILE', repeated)
    .option('--start-page <n>', 'the first list page', wholeNumber(0))
    .option('--max-pages <n>', 'list pages at most', wholeNumber(1))
    .option('--total <n>', 'the number of listings, instead of the one that the site shows', wholeNumber(0));
}

export function withFormatFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option(
      '-o, --output <file>',
      'a file, - for standard output, s3://bucket/key or postgres://…; may hold {date}, {run}, {batch}, {page} or {FIELD}',
    )
    .option(
      '--format <name>',
      'jsonl, json, geojson, csv, tsv, xml, xlsx, parquet, sqlite, html or print (default: by extension)',
    )
    .option('--fields <list>', "fields in order; rename with price:Rent; spread an object with 'specs.*'")
    .option('--flatten', 'spread every object into columns')
    .option(
      '--serialize <FIELD=HOW>',
      'json, string, number, date, uppercase, lowercase, or a template with {}',
      repeated,
    )
    .option('--timestamps', 'in Parquet and Excel, write times and days as such, and not as text')
    .addOption(new Option('--empty <how>', 'empty fields in JSON and XML').choices(['keep', 'omit', 'fill']))
    .option('--encoding <name>', 'such as utf-16 or windows-1252 (default: utf-8)')
    .option('--indent <n>', 'for JSON and XML', wholeNumber(0))
    .option('--delimiter <text>', 'for CSV')
    .option('--no-header', 'leave out the header row')
    .option('--no-bom', 'leave out the byte-order mark that Excel needs in CSV')
    .option('--join <text>', 'join lists in a cell with this (default: JSON)')
    .option('--xml-root <name>', 'default: items')
    .option('--xml-item <name>', 'default: item')
    .option('--json-key <name>', 'wrap the JSON list in an object')
    .option('--batch-size <n>', 'items in each {batch} file', wholeNumber(1))
    .option('--append', 'add rows to an existing file');
}

/** A second `--if` must not silently take the place of the first. */
const both = (expression: string, earlier?: string): string =>
  earlier ? `(${earlier}) && (${expression})` : expression;

export const IF_FLAG = ['--if <expression>', 'such as "price / area < 20 || town == \'Osu\'"', both] as const;

export function withFilterFlags(command: Command): Command {
  return command
    .optionsGroup('Filters:')
    .option('--where <condition>', 'such as "price<5000", "town=Osu" or "title~(?i)pool" (repeatable)', repeated)
    .option(...IF_FLAG)
    .option('--since <date>', 'scraped on or after')
    .option('--until <date>', 'scraped on or before')
    .option('--only <list>', 'what the last run found: new, changed, unlisted, gone')
    .option('--previous', 'with --only changed: the earlier values of the fields that changed')
    .option('--lifecycle', 'every listing, gone ones too, with listing_status, first_seen, last_seen and gone_at')
    .option('--history', 'a row for each version, with valid_from, valid_to and changed')
    .option('--as-of <date>', 'the listings that were listed then, as they were');
}
