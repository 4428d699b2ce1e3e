// Declares every command, with its flags and its help. A command's code is loaded only when that command runs.

import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import { UsageError } from '../functions/support/errors.ts';
import {
  commaList,
  IF_FLAG,
  repeated,
  wholeNumber,
  withCommonFlags,
  withFetchFlags,
  withFilterFlags,
  withFormatFlags,
  withLocalPaths,
  withPageFlags,
  withWatchFlags,
} from './flags.ts';
import type { CommonOptions, Session } from './session.ts';

type Action = (session: Session, names: string[], options: never) => Promise<number | undefined>;

/** Runs a command in a session that is closed whatever happens. An action returns its exit code, unless that is 0. */
const action =
  (load: () => Promise<Action>) =>
  async (...given: unknown[]): Promise<void> => {
    const command = given.at(-1) as Command;
    const options = withLocalPaths(command.optsWithGlobals<CommonOptions>());
    const [{ Session }, run] = await Promise.all([import('./session.ts'), load()]);
    process.exitCode = await Session.use(options, (session) => run(session, command.args, options as never));
  };

const { version } = createRequire(import.meta.url)('windrow/package.json') as { version: string };

const program = withCommonFlags(new Command('windrow'))
  .description('Scrapes listing sites, and stores every listing exactly once however often it is stopped.')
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
  windrow alert flats --every 1h --to URL        get a message for what is new; then: windrow watch
  windrow status --check                         whether every spider is well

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

/** Refuses `--stack` before the session would look that stack up on AWS. */
const withoutStack =
  (why: string) =>
  (command: Command): void => {
    if (command.optsWithGlobals<CommonOptions>().stack) throw new UsageError(why);
  };
const ONLY_THIS_MACHINE = withoutStack('A stack keeps its own schedules. Leave out --stack.');

const run = () => import('./commands/run.ts');
const steer = () => import('./commands/steer.ts');
const read = () => import('./commands/export.ts');
const ACCEPT = ['--accept-changes', 'believe what this run finds, however unlike the last one it is'] as const;
const URLS = ['--urls <file>', 'add these URLs to the pool (repeatable)', repeated] as const;
const DATA = ['--data <file>', 'import these rows, and mark their URLs scraped (repeatable)', repeated] as const;
const INPUT_ENCODING = ['--input-encoding <name>', 'of files that are not Unicode (default: windows-1252)'] as const;
const SKIPPED = ['--skipped', 'try skipped URLs again too, such as those that a pipeline dropped'] as const;

program.commandsGroup('Crawl:');
const crawl = add(
  'crawl <spider...>',
  'collect and scrape, or go on with an unfinished run',
  'crawl flats -o flats.csv',
  async () => (await run()).crawl,
)
  .option('--limit <n>', 'a trial of exactly N listings, kept apart from the real data', wholeNumber(1))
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
  .option('--limit <n>', 'a trial of exactly N listings from --urls', wholeNumber(1));
withFormatFlags(
  withFetchFlags(
    scrape
      .option(...URLS)
      .option(...DATA)
      .option(...INPUT_ENCODING)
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
      .option(...INPUT_ENCODING)
      .option(...SKIPPED)
      .option(...ACCEPT),
  ),
);

program.commandsGroup('Watch and steer:');
add(
  'status [spider...]',
  'how much is scraped and pending, and whether all is well',
  'status --check',
  async () => (await import('./commands/status.ts')).status,
).option('--check', 'a verdict for each spider; exit 1 unless all are ok or running');
withFetchFlags(
  add(
    'doctor [spider...]',
    'check what a run needs: secrets, the site, notifiers, databases, proxies, the browser',
    'doctor --stack Windrow',
    async () => (await import('./commands/doctor.ts')).doctor,
  ),
);
add('failures [spider...]', 'failed URLs, by reason', 'failures flats', async () => (await steer()).failures)
  .option('--all', 'list every URL')
  .option('--skipped', 'list skipped, gone and kept URLs too');
withFetchFlags(
  add(
    'redrive <spider...>',
    'try the failed URLs again, in the same run',
    'redrive flats',
    async () => (await run()).redrive,
  ).option(...SKIPPED),
);
add(
  'alert <spider>',
  "write a schedule and a notifier into the spider's file, and send a sample",
  'alert flats --every 1h --to https://ntfy.sh/YOUR-TOPIC --where "price<2000"',
  async () => (await import('./commands/alert.ts')).alert,
)
  .hook('preAction', withoutStack("alert edits a spider's file. Run it without --stack, and then run cdk deploy."))
  .option('--every <interval>', 'such as 15m, 1h or 1d')
  .option('--to <url>', 'of ntfy, Slack, Discord, Telegram, a webhook or smtp://; it may hold {secret.NAME}')
  .option('--where <condition>', 'only these listings, such as "price<2000" (repeatable)', repeated)
  .option(...IF_FLAG)
  .option('--only <list>', 'only these kinds: new, changed, unlisted, gone', commaList)
  .addOption(
    new Option('--type <service>', 'where the address does not show it').choices([
      'ntfy',
      'slack',
      'discord',
      'telegram',
      'email',
      'webhook',
    ]),
  )
  .option('--chat-id <id>', 'for Telegram')
  .option('--email <address>', 'a recipient, for smtp:// (repeatable)', commaList);
withWatchFlags(
  add(
    'watch [spider...]',
    "keep the spiders' schedules on this machine",
    'watch',
    async () => (await import('./commands/watch.ts')).watch,
  ).hook('preAction', ONLY_THIS_MACHINE),
);
withWatchFlags(
  add(
    'service [spider...]',
    'print or install a systemd unit or a launchd agent that keeps watch running',
    'service --install',
    async () => (await import('./commands/service.ts')).service,
  )
    .hook('preAction', ONLY_THIS_MACHINE)
    .option('--install', "write it with this shell's secrets, and start it")
    .addOption(new Option('--remove', 'stop it, and remove its files').conflicts('install'))
    .addOption(new Option('--manager <name>', "default: this machine's").choices(['systemd', 'launchd'])),
);
add(
  'notify <spider>',
  'send the notices that could not be delivered',
  'notify flats --test',
  async () => (await import('./commands/notify.ts')).notify,
).option('--test', 'send a sample to each notifier instead');
add(
  'pause <spider...>',
  'stop a run, wherever it is running',
  'pause flats --stack Windrow',
  async () => (await steer()).pause,
);
add(
  'reset <spider...>',
  'discard the unfinished run, and keep its listings',
  'reset flats',
  async () => (await steer()).reset,
);

program.commandsGroup('Read:');
withFilterFlags(
  add(
    'show <spider...>',
    'print listings, or those of the last trial',
    'show flats --where "price<5000"',
    async () => (await read()).show,
  )
    .option('--limit <n>', 'listings at most (default: 10; all for a trial or --json)', wholeNumber(0))
    .option('--fields <list>', 'fields in order'),
);
const exporting = add(
  'export <spider...>',
  'write the listings to a file',
  "export flats -o '{locality}.csv'",
  async () => (await read()).exportCommand,
);
withFilterFlags(withFormatFlags(exporting)).option('--limit <n>', 'listings at most', wholeNumber(0));

add(
  'report <spider>',
  "write one HTML page about the market, and the crawl's health",
  'report flats -o flats.html',
  async () => (await import('./commands/report.ts')).report,
)
  .option('-o, --output <file>', 'default: NAME-report.html')
  .option('--link', 'with --stack: keep it in the bucket, and print a link that opens it for up to 7 days')
  .option('--where <condition>', 'only these listings (repeatable)', repeated)
  .option(...IF_FLAG);

add(
  'match <market> [url...]',
  "a market's merges and near misses, with their reasons; or those of one ad, or of two",
  'match homes',
  async () => (await import('./commands/match.ts')).match,
).option('--limit <n>', 'pairs of each kind (default: 10; all with --json)', wholeNumber(0));

program.commandsGroup('Look after what is stored:');
const backups = () => import('./commands/backup.ts');
add(
  'verify [spider...]',
  'check that nothing stored is missing or damaged',
  'verify flats --repair',
  async () => (await import('./commands/verify.ts')).verify,
).option('--repair', 'put back what can be, and have the next run fetch the rest again');
add(
  'backup <file> [spider...]',
  'copy all that is stored into one file, also during a run',
  'backup flats.backup flats',
  async () => (await backups()).backup,
);
add(
  'restore <file> [spider...]',
  'put a backup into a data folder or a stack',
  'restore flats.backup --stack Windrow',
  async () => (await backups()).restore,
).option('--force', 'replace what is stored for those spiders');
add(
  'forget <spider>',
  'erase listings for good, with their history',
  'forget flats --where "phone=0200000000" --yes',
  async () => (await import('./commands/forget.ts')).forget,
)
  .option(...IF_FLAG)
  .option('--where <condition>', 'such as "town=Osu"; it is tested on every version (repeatable)', repeated)
  .option('--yes', 'erase them; without it they are only counted');

program.commandsGroup('Write and look after spiders:');
const author = () => import('./commands/author.ts');
const SAVED_FROM = ['--url <url>', 'where a saved page came from'] as const;
withFetchFlags(
  add(
    'inspect <url|file>',
    "a page's links, pagination, structured data and repeated blocks",
    'inspect https://example.com/rent',
    async () => (await author()).inspect,
  ).option(...SAVED_FROM),
);
withFetchFlags(
  add(
    'init <name> [url]',
    'write spiders/NAME.json from a list page or an API reply, and try it',
    'init flats https://example.com/rent',
    async () => (await import('./commands/init.ts')).init,
  )
    .option('--from-curl [command|file]', 'start from a browser\'s "Copy as cURL" (default: standard input)')
    .option('--force', 'replace the file if it exists'),
);
withFetchFlags(
  add(
    'parse <spider> [url|file]',
    "one page's listings and links, and what matched nothing (default: the first page)",
    'parse flats https://example.com/ad/1',
    async () => (await import('./commands/parse.ts')).parse,
  )
    .option('--callback <name>', 'read it with this callback')
    .option('--limit <n>', 'listings and links to print (default: 10; all with --json)', wholeNumber(0))
    .option('--archived', 'read the page from the archive, and make no request')
    .option(...SAVED_FROM),
);
const examples = () => import('./commands/examples.ts');
withFetchFlags(
  add(
    'field <spider> <url> <name=value...>',
    'add a field that finds this value on this page',
    'field flats https://example.com/ad/1 price="GH₵ 2,500"',
    async () => (await examples()).field,
  ).option('--callback <name>', 'add it to this callback'),
);
withFetchFlags(
  add(
    'mend <spider>',
    'find new selectors for the fields that broke',
    'mend flats --write',
    async () => (await examples()).mend,
  ).option('--write', "apply the edits to the spider's file"),
);
add(
  'reparse <spider>',
  'correct the stored listings from their archived pages, with no request',
  'reparse flats --dry-run',
  async () => (await import('./commands/reparse.ts')).reparse,
)
  .option('--dry-run', 'say what would differ, and write nothing')
  .option('--accept-changes', 'empty a stored value where its field now finds nothing');
withFetchFlags(
  add(
    'health [spider...]',
    'try a few live pages, and fail if the site has changed',
    'health flats',
    async () => (await import('./commands/health.ts')).health,
  ).option('--pages <n>', 'listings to read', wholeNumber(1), 5),
);
withFetchFlags(
  add(
    'test [spider...]',
    'read recorded pages with no request, and fail if the values differ',
    'test flats --record',
    async () => (await import('./commands/test.ts')).test,
  )
    .option('--record', 'save a list page, some listings and their values beside the spider')
    .option('--pages <n>', 'listings to record (default: 5)', wholeNumber(1))
    .addOption(
      new Option('--accept-changes', 'keep the pages, and take what they give now as right').conflicts('record'),
    ),
);
add('schema', 'print the JSON Schema of a spider', 'schema > spider.schema.json', async () => (await author()).schema);

const stored = () => import('./commands/spiders.ts');
const spiders = program.command('spiders').description('configs stored in the catalog');
add(
  'import <file...>',
  'add or change JSON spiders',
  'spiders import flats.json --stack Windrow',
  async () => (await stored()).importSpiders,
  spiders,
);
add('list', 'the stored spiders', 'spiders list --project homes', async () => (await stored()).listSpiders, spiders);
add(
  'show <spider>',
  'a config, with what it extends merged in',
  'spiders show meqasa',
  async () => (await stored()).showSpider,
  spiders,
);
add(
  'delete <name>',
  'remove a stored spider, and keep its listings',
  'spiders delete flats',
  async () => (await stored()).deleteSpider,
  spiders,
);

const backlog = () => import('./commands/queue.ts');
const queue = program.command('queue').description("a team's backlog of sites that need a spider");
const PRIORITY = ['--priority <n>', 'higher goes first (default: 5)', wholeNumber(0)] as const;
add('add <url>', 'add a site', 'queue add example.com --priority 9', async () => (await backlog()).add, queue)
  .option(...PRIORITY)
  .option('-m, --note <text>', 'for whoever takes it');
add(
  'bulk <file>',
  'add sites from CSV or JSON: url, priority, note',
  'queue bulk sites.csv',
  async () => (await backlog()).bulk,
  queue,
)
  .option(...PRIORITY)
  .option(...INPUT_ENCODING);
add('list', 'the sites, by priority', 'queue list --all', async () => (await backlog()).list, queue)
  .option('--all', 'completed ones too')
  .addOption(new Option('--status <state>', 'only these').choices(['pending', 'claimed', 'completed', 'failed']));
add('next', 'claim the most urgent site', 'queue next', async () => (await backlog()).next, queue).option(
  '--by <name>',
  'default: user@host',
);
add('complete <id|url>', 'it has its spider', 'queue complete 3', async () => (await backlog()).complete, queue);
add(
  'fail <id|url>',
  'give up on it',
  'queue fail 3 -m "needs a login"',
  async () => (await backlog()).fail,
  queue,
).option('-m, --note <text>', 'why');
add('retry <id|url>', 'make it pending again', 'queue retry 3', async () => (await backlog()).retry, queue);
add('remove <id|url>', 'take it off the list', 'queue remove 3', async () => (await backlog()).remove, queue);

/** `windrow` with no command: a menu on a terminal, and the help elsewhere. */
export async function start(argv = process.argv.slice(2)): Promise<void> {
  const words = withCommonFlags(new Command()).exitOverride();
  const { operands, unknown } = words.parseOptions(argv);
  const wantsMenu = operands.length + unknown.length === 0 && process.stdin.isTTY && process.stdout.isTTY;
  await (wantsMenu
    ? action(async () => (await import('./commands/menu.ts')).menu)(words)
    : program.parseAsync(argv, { from: 'user' }));
}
