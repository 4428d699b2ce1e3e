import { createRequire } from 'node:module';
import { Command } from 'commander';
import {
  repeated,
  wholeNumber,
  withCommonFlags,
  withFetchFlags,
  withFilterFlags,
  withFormatFlags,
  withPageFlags,
} from './flags.ts';
import type { CommonOptions, Session } from './session.ts';

type Action = (session: Session, names: string[], options: never) => Promise<number | undefined>;

/** Runs a command in a session that is closed whatever happens. An action returns its exit code, unless that is 0. */
const action =
  (load: () => Promise<Action>) =>
  async (...given: unknown[]): Promise<void> => {
    const command = given.at(-1) as Command;
    const options = command.optsWithGlobals<CommonOptions>();
    const [{ Session }, run] = await Promise.all([import('./session.ts'), load()]);
    process.exitCode = await Session.use(options, (session) => run(session, command.args, options as never));
  };

const { version } = createRequire(import.meta.url)('windrow/package.json') as { version: string };

export const program = withCommonFlags(new Command('windrow'))
  .description('Scrapes listing sites, and stores every item exactly once however often it is stopped.')
  .version(version)
  .exitOverride()
  .configureHelp({ showGlobalOptions: true })
  .addHelpText(
    'after',
    `
Examples:
  windrow init flats https://example.com/rent    write spiders/flats.json from a list page
  windrow crawl flats --limit 5                  try it, then look with: windrow show flats
  windrow crawl flats -o flats.csv               crawl; Ctrl+C pauses, and the same command resumes
  windrow export flats -o new.xlsx --only new    what the last run found
  windrow status --stack Windrow                 watch a deployed stack

SPIDER is a stored name, a name in spiders/, a bundled name (jiji, meqasa), or a path.`,
  );

function add(
  usage: string,
  description: string,
  example: string,
  load: () => Promise<Action>,
  parent = program,
): Command {
  return parent
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  windrow ${example}`)
    .action(action(load));
}

const run = () => import('./commands/run.ts');
const watch = () => import('./commands/watch.ts');
const read = () => import('./commands/export.ts');
const ACCEPT = ['--accept-changes', "take this run's yield as normal, though it fell"] as const;
const URLS = ['--urls <file>', 'add these URLs to the pool (repeatable)', repeated] as const;
const DATA = ['--data <file>', 'import these rows, and mark their URLs scraped (repeatable)', repeated] as const;
const SKIPPED = ['--skipped', 'try skipped URLs again too, such as those whose item was dropped'] as const;

program.commandsGroup('Crawl:');
const crawl = add(
  'crawl <spider...>',
  'collect and scrape, or go on with an unfinished run',
  'crawl flats -o flats.csv',
  async () => (await run()).crawl,
)
  .option('--limit <n>', 'a trial of exactly N items, apart from the real ledger', wholeNumber(1))
  .option('--no-resume', 'scrape everything again')
  .option(...ACCEPT);
withFilterFlags(withFormatFlags(withPageFlags(withFetchFlags(crawl))));

const collect = add(
  'collect <spider...>',
  'list pages only: fill the pool, and export it',
  'collect jiji --max-pages 5',
  async () => (await run()).collect,
);
withPageFlags(withFetchFlags(collect.option(...ACCEPT))).option(
  '-o, --output <file>',
  'where to write the pool (default: NAME_urls.csv among the exports)',
);

const scrape = add(
  'scrape <spider...>',
  "listings only: the pool's, or a file's",
  'scrape jiji --urls jiji_urls.csv',
  async () => (await run()).scrape,
)
  .option('--dry-run', 'print the summary, and write nothing')
  .option('--limit <n>', 'a trial of exactly N items from --urls', wholeNumber(1));
withFormatFlags(
  withFetchFlags(
    scrape
      .option(...URLS)
      .option(...DATA)
      .option(...ACCEPT),
  ),
);

const resume = add(
  'resume <spider...>',
  'print what is pending, then scrape it, failed URLs included',
  'resume meqasa --urls urls.csv --data data.csv',
  async () => (await run()).resume,
).option('--dry-run', 'print the summary, and write nothing');
withFormatFlags(
  withFetchFlags(
    resume
      .option(...URLS)
      .option(...DATA)
      .option(...SKIPPED)
      .option(...ACCEPT),
  ),
);

program.commandsGroup('Watch and steer:');
add('status [spider...]', 'how much is scraped and pending', 'status --json', async () => (await watch()).status);
add('failures [spider...]', 'failed URLs, by reason', 'failures flats', async () => (await watch()).failures)
  .option('--all', 'list every URL')
  .option('--skipped', 'list skipped and gone URLs too');
withFetchFlags(
  add(
    'redrive <spider...>',
    'try the failed URLs again, in the same run',
    'redrive flats',
    async () => (await run()).redrive,
  ).option(...SKIPPED),
);
add(
  'pause <spider...>',
  'stop a run, wherever it is running',
  'pause flats --stack Windrow',
  async () => (await watch()).pause,
);
add(
  'reset <spider...>',
  'discard the unfinished run, and keep the items',
  'reset flats',
  async () => (await watch()).reset,
);

program.commandsGroup('Read:');
withFilterFlags(
  add(
    'show <spider...>',
    'print items, or those of the last trial',
    'show flats --where "price<5000"',
    async () => (await read()).show,
  )
    .option('--limit <n>', 'items at most (default: 10; all for a trial or --json)', wholeNumber(0))
    .option('--fields <list>', 'fields in order'),
);
const exporting = add(
  'export <spider...>',
  'write the items to a file',
  "export flats -o '{locality}.csv'",
  async () => (await read()).exportItems,
);
withFilterFlags(withFormatFlags(exporting)).option('--limit <n>', 'items at most', wholeNumber(0));
