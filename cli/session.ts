import { resolve } from 'node:path';
import { isPath } from '../functions/config/files.ts';
import { buildSpider, findSpider, type LoadOptions, parseOverrides, UnknownSpider } from '../functions/config/load.ts';
import { isOwnSetting } from '../functions/config/own-settings.ts';
import { Catalog } from '../functions/ledger/catalog.ts';
import type { Env } from '../functions/ledger/ports.ts';
import type { Run } from '../functions/ledger/run.ts';
import type { Store } from '../functions/ledger/store.ts';
import type { SpiderDefinition } from '../functions/spider/define.ts';
import { NAME, NAME_HELP } from '../functions/spider/schema.ts';
import type { Settings } from '../functions/spider/settings.ts';
import { Spider } from '../functions/spider/spider.ts';
import { UsageError } from '../functions/support/errors.ts';
import { printable } from '../functions/support/text.ts';
import { LocalPlace, trialsIn } from './data-folder.ts';
import { addToLog, isLogged } from './output/log.ts';
import { Terminal } from './output/terminal.ts';
import type { Place } from './place.ts';

export interface CommonOptions {
  dataDir: string;
  stack?: string;
  project: string;
  set?: string[];
  json?: boolean;
  proxyType?: Settings['PROXY_TYPE'];
  browser?: boolean;
  /** From a program rather than from flags. */
  settings?: Partial<Settings>;
  quiet?: boolean;
}

/** How the user calls us. A clone has no `windrow` on its path. */
export const PROGRAM = process.env.npm_lifecycle_script === 'node scripts/start.mjs' ? 'npm start --' : 'windrow';

/** A spider with what is stored about it. */
export interface Subject {
  spider: Spider;
  store: Store;
  run: Run | undefined;
}

/** What every command needs: where it acts, how to find a spider, and where to speak. */
export class Session {
  readonly options: CommonOptions;
  readonly terminal: Terminal;
  readonly overrides: Partial<Settings>;
  /** The spiders that are known only by the config of their last run, with that run. */
  readonly recalled = new Map<string, Run>();
  place: Place;
  #places: Place[] = [];
  #loaded = new Map<string, Spider>();

  static async use<T>(options: CommonOptions, task: (session: Session) => Promise<T>): Promise<T> {
    if (!NAME.test(options.project)) throw new UsageError(`--project ${options.project}: ${NAME_HELP}.`);
    const session = new Session(options);
    if (options.stack)
      session.place = await (await import('./stack.ts')).openStack(options.stack, options.project, session.#log);
    try {
      return await task(session);
    } finally {
      for (const place of session.#places) place.close();
    }
  }

  private constructor(options: CommonOptions) {
    const { set = [], proxyType, browser, settings } = options;
    this.options = options;
    this.terminal = new Terminal(options.quiet);
    const flags = [...(proxyType ? [`PROXY_TYPE=${proxyType}`] : []), ...(browser ? ['BROWSER_ENABLED=true'] : [])];
    const given = Object.entries(settings ?? {}).map(
      ([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
    );
    this.overrides = parseOverrides([...given, ...set, ...flags], this.warn);
    this.place = this.#local(options.dataDir);
  }

  readonly warn = (message: string): void => this.terminal.say(`Warning: ${message}`);

  #log: Env['log'] = (level, message, id) => {
    const settings = (id && this.#loaded.get(id.name)?.settings) ?? this.overrides;
    const line = id ? `${id.name}: ${message}` : message;
    addToLog(level, line, settings);
    // With a file, the line for each page is not on the terminal too.
    if (isLogged(level, settings) && !(level === 'debug' && settings.LOG_FILE))
      (level === 'warn' ? this.warn : this.terminal.say)(line);
  };

  #local(dataDir: string, limit?: number): LocalPlace {
    const place = new LocalPlace({
      dataDir,
      limit,
      project: this.options.project,
      log: this.#log,
      // A spider that a program passed in has no file to load. A trial runs no hook.
      codeOf: (name) => {
        const code = this.#loaded.get(name)?.code;
        return code && (limit === undefined ? code : { ...code, onFinish: undefined });
      },
    });
    this.#places.push(place);
    return place;
  }

  /** Trials are always local, and apart from the real ledger. */
  trials(limit?: number): LocalPlace {
    return this.#local(trialsIn(this.options.dataDir), limit);
  }

  catalog(create = false): Catalog {
    return new Catalog(this.place.shared(create), this.options.project);
  }

  get loadOptions(): LoadOptions {
    return { project: this.options.project, warn: this.warn, stored: (name) => this.catalog().get(name) };
  }

  withOverrides({ config, code }: Spider): Spider {
    const settings = { ...config.settings };
    for (const [name, value] of Object.entries(this.overrides)) {
      const isDeclared = !isOwnSetting(name) || Object.hasOwn(settings, name);
      if (!isDeclared)
        throw new UsageError(
          `--set: unknown key "${name}". It is no setting of Windrow's, nor one that ${config.name} declares.`,
        );
      // "007" stays text where the spider's own value is text.
      const text = this.options.set?.findLast((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
      settings[name] = isOwnSetting(name) && typeof settings[name] === 'string' ? (text ?? String(value)) : value;
    }
    const spider = new Spider({ ...config, settings }, code);
    this.#loaded.set(spider.name, spider);
    return spider;
  }

  async spider(reference: string | SpiderDefinition): Promise<Spider> {
    const { loadOptions, place } = this;
    return this.withOverrides(
      await (typeof reference === 'string'
        ? findSpider(reference, loadOptions, place.loadCode)
        : buildSpider(reference, loadOptions)),
    );
  }

  /** A spider whose file or catalog entry is gone is still known by the config of its last run. */
  async known(reference: string, place = this.place): Promise<Spider> {
    try {
      return await this.spider(reference);
    } catch (error) {
      if (!(error instanceof UnknownSpider) || isPath(reference) || !NAME.test(reference)) throw error;
      const store = await place.open(reference, 'look');
      const run = await store.checkedRun();
      if (!run) throw error;
      this.recalled.set(reference, run);
      const config = await store.configOf(run);
      return this.withOverrides(new Spider(config, await place.loadCode(config).catch(() => ({}))));
    }
  }

  /** The names that these stand for, whatever state their stores are in. With none, every spider that has run here. */
  async storedNames(references: string[]): Promise<string[]> {
    const names: string[] = [];
    for (const reference of references) {
      const isName = !isPath(reference) && NAME.test(reference) && (await this.place.names()).includes(reference);
      names.push(isName ? reference : (await this.spider(reference)).name);
    }
    for (const name of references.length > 0 ? [] : await this.place.names())
      if (await (await this.place.open(name, 'look')).hasAnything().catch(() => true)) names.push(name);
    if (names.length === 0) throw new UsageError('No spider has run here. Check --data-dir, --stack and --project.');
    return [...new Set(names)];
  }

  /** With no reference, every spider that has run here. */
  async subjects(references: string[], place = this.place): Promise<Subject[]> {
    const subjects = new Map<string, Subject>();
    for (const reference of references.length > 0 ? references : await place.names()) {
      const named = references.length > 0 ? await this.known(reference, place) : undefined;
      const store = await place.open(named?.name ?? reference, 'look');
      const run = await store.checkedRun();
      const spider = named ?? (run && new Spider(await store.configOf(run)));
      if (spider) subjects.set(spider.name, { spider, store, run });
    }
    return [...subjects.values()];
  }

  /** The command's result: `value` with --json, else the text. */
  result(value: unknown, text: string): void {
    if (!this.options.quiet)
      process.stdout.write(`${this.options.json ? JSON.stringify(value, null, 2) : printable(text)}\n`);
  }

  /** A command for the user to run, with the flags that say where. */
  hint(words: string, { isLocal = false } = {}): string {
    const { dataDir, project } = this.options;
    const stack = isLocal ? undefined : this.options.stack;
    const place = stack ? ['--stack', stack] : resolve(dataDir) === resolve('data') ? [] : ['--data-dir', dataDir];
    return [
      `${PROGRAM} ${words}`,
      ...[...place, ...(project === 'default' ? [] : ['--project', project])].map(shellWord),
    ].join(' ');
  }
}

export const shellWord = (word: string): string =>
  /^[\w./:=,@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
