// From a name or a path to a valid spider.

import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { parse } from 'jsonc-parser';
import { loadTools } from '../extract/tools.ts';
import type { SpiderCode } from '../spider/code.ts';
import { freeName, mergeCode, type SpiderDefinition, splitDefinition } from '../spider/define.ts';
import { codeMarksOf } from '../spider/definitions.ts';
import { type ConfigFile, describe, parseJsonc, refuse, refuseDeep, validate } from '../spider/problems.ts';
import {
  NAME,
  NAME_HELP,
  projectFileSchema,
  type SpiderConfig,
  type SpiderFile,
  spiderFileSchema,
} from '../spider/schema.ts';
import { DEFAULT_SETTINGS, type Settings } from '../spider/settings.ts';
import { isForeignSetting, settingsSchema } from '../spider/settings-schema.ts';
import { Spider } from '../spider/spider.ts';
import { mapFiles } from '../spider/starts.ts';
import { UnknownSpider, UsageError } from '../support/errors.ts';
import { suggest } from '../support/suggest.ts';
import { type Item, isRecord, own, toList } from '../support/values.ts';
import { checkFile, checkWhole } from './check.ts';
import { checkExpressions } from './check-expressions.ts';
import { checkRequests } from './check-requests.ts';
import {
  BUNDLED,
  importDefinition,
  isBundledModule,
  isCodeFile,
  isPath,
  loadLocalCode,
  moduleId,
  readConfigText,
  shown,
  spiderFiles,
  stemOf,
} from './files.ts';
import type { FoundMember } from './market.ts';
import { checkMarket, withMemberFields } from './market.ts';
import { expandSections, mergeFiles } from './merge.ts';
import { checkOwnSettings, isOwnSetting } from './own-settings.ts';
import { withRows } from './param-files.ts';
import { translate } from './scrapai.ts';
import { warningsOf } from './warnings.ts';

export interface LoadOptions {
  project: string;
  /** Looks in the catalog. */
  stored?(name: string): Promise<SpiderConfig | undefined>;
  warn(message: string): void;
  /** The spider is being loaded as a market's member, so it must not be a market itself. */
  isMember?: boolean;
}

/** One file of an `extends` chain. */
interface Layer {
  source: ConfigFile;
  data: SpiderFile;
  code: SpiderCode;
  modules: string[];
}

export const PROJECT_FILE = 'windrow.json';

function withoutForeign(data: unknown, source: ConfigFile, warn: LoadOptions['warn']): unknown {
  if (!isRecord(data) || !isRecord(data.settings)) return data;
  const settings = Object.entries(data.settings).filter(([name]) => {
    if (isForeignSetting(name))
      warn(describe(source, { path: ['settings', name], message: 'Windrow has no such setting, and ignores it.' }));
    return !isForeignSetting(name);
  });
  return { ...data, settings: Object.fromEntries(settings) };
}

const declaredName = (file: string): string | undefined =>
  isCodeFile(file) ? undefined : /"name"\s*:\s*"([^"]*)"/.exec(readConfigText(file))?.[1];

/** The name of the spider that a name or a path stands for, as far as it can be told without loading it. */
export function nameIn(reference: string): string {
  if (!isPath(reference) || isCodeFile(reference)) return stemOf(reference);
  try {
    const { name } = parse(readConfigText(reference)) as { name: unknown };
    return typeof name === 'string' && NAME.test(name) ? name : stemOf(reference);
  } catch {
    return stemOf(reference);
  }
}

function fileNamed(name: string, folders: string[]): string | undefined {
  const files = folders.flatMap((folder) => spiderFiles(folder, true));
  return files.find((file) => stemOf(file) === name) ?? files.find((file) => declaredName(file) === name);
}

export const localNames = (): string[] => [
  ...new Set(['spiders', BUNDLED].flatMap((folder) => spiderFiles(folder).map(stemOf))),
];

function unknown(name: string): UnknownSpider {
  return new UnknownSpider(
    `No spider is named "${name}" in the catalog, in spiders/ or among the bundled ones. ${suggest(name, localNames())}`,
  );
}

async function readLayer(from: string | SpiderDefinition, { warn }: LoadOptions): Promise<Layer> {
  const isFile = typeof from === 'string';
  const source: ConfigFile = isFile
    ? { file: shown(from), text: isCodeFile(from) ? undefined : readConfigText(from) }
    : { file: from.name ?? 'spider' };
  const { data, code } =
    source.text === undefined
      ? splitDefinition(isFile ? await importDefinition(from) : from)
      : { data: parseJsonc(source.file, source.text), code: {} };
  const valid = await mapFiles(
    validate(spiderFileSchema, translate(withoutForeign(data, source, warn), source, warn), source),
    async (param, name) => withRows(param, name, isFile ? dirname(from) : '.', warn),
  );
  const modules = source.text === undefined ? [isFile ? moduleId(from) : ''] : [];
  return { source, data: { ...valid, name: valid.name ?? (isFile ? stemOf(from) : undefined) }, code, modules };
}

/** Bases first. */
async function readChain(
  from: string | SpiderDefinition,
  options: LoadOptions,
  above: unknown[] = [],
): Promise<Layer[]> {
  const layer = await readLayer(from, options);
  const base = layer.data.extends;
  if (!base) return [layer];
  const fail = (message: string): never => {
    throw new UsageError(describe(layer.source, { path: ['extends'], message }));
  };
  const folder = typeof from === 'string' ? dirname(from) : '.';
  // A spider may extend the bundled one whose name it takes.
  const named = [folder, 'spiders', BUNDLED]
    .map((place) => fileNamed(base, [place]))
    .find((file) => file && file !== from);
  const file = isPath(base) ? resolve(folder, base) : named;
  if (!file) {
    const { modules = [], ...data } = (await options.stored?.(base)) ?? fail(unknown(base).message);
    return [{ source: { file: base }, data, code: await loadLocalCode({ ...data, modules }), modules }, layer];
  }
  if (!existsSync(file)) fail(`there is no file ${shown(file)}`);
  if ([...above, from].includes(file)) fail('this leads back to itself');
  if (layer.modules.length === 0 && isCodeFile(file) && !isBundledModule(moduleId(file))) {
    fail('a JSON spider never runs your code, so it can extend JSON and bundled spiders only');
  }
  return [...(await readChain(file, options, [...above, from])), layer];
}

export function projectSettings({ project, warn }: LoadOptions): Partial<Settings> {
  if (!existsSync(PROJECT_FILE)) return {};
  const source = { file: PROJECT_FILE, text: readConfigText(PROJECT_FILE) };
  const { settings, projects } = validate(
    projectFileSchema,
    withoutForeign(parseJsonc(source.file, source.text), source, warn),
    source,
  );
  return { ...settings, ...own(projects, project)?.settings };
}

class NestedMarket extends Error {}

/** Looks for each of a market's spiders in the catalog, then beside the market's file, then in the usual places. */
async function findMembers(
  market: SpiderConfig,
  from: unknown,
  source: ConfigFile,
  options: LoadOptions,
): Promise<FoundMember[]> {
  const folder = typeof from === 'string' ? dirname(resolve(from)) : resolve('spiders');
  const found: FoundMember[] = [];
  for (const name of toList(market.merge)) {
    const file =
      folder === resolve('spiders') || (await options.stored?.(name)) ? undefined : fileNamed(name, [folder]);
    try {
      // A member's warnings are shown when it is loaded to run, so showing them here would repeat them.
      const spider = await findSpider(
        file ?? name,
        { ...options, isMember: true, warn: () => undefined },
        async () => ({}),
      );
      if (spider.isMarket) throw new NestedMarket();
      found.push({ name: spider.name, spider, file: file && shown(file) });
    } catch (error) {
      if (error instanceof NestedMarket)
        refuse(source, [{ path: ['merge'], message: `${name} is a market. Name its spiders instead` }]);
      if (error instanceof UnknownSpider) refuse(source, [{ path: ['merge'], message: error.message }]);
      if (!(error instanceof UsageError)) throw error;
      found.push({ name: nameIn(file ?? fileNamed(name, ['spiders']) ?? name), file: file && shown(file) });
    }
  }
  return found;
}

/** From a file, or from a definition that a program holds. */
export async function buildSpider(from: string | SpiderDefinition, options: LoadOptions): Promise<Spider> {
  const layers = await readChain(typeof from === 'string' ? resolve(from) : from, options);
  const top = layers.at(-1) as Layer;
  if (!NAME.test(top.data.name ?? ''))
    refuse(top.source, [{ path: ['name'], message: `give the spider a name: ${NAME_HELP}` }]);
  const owners: string[] = [];
  const files = layers.map(({ data }) => {
    const owner = freeName(data.name ?? 'base', owners);
    if (data.sections) owners.push(owner);
    return expandSections(data, owner);
  });
  const {
    $schema: _schema,
    extends: _base,
    ...merged
  } = files.reduce(mergeFiles, { settings: projectSettings(options) });
  const modules = layers.flatMap((layer) => layer.modules);
  const code = layers.map((layer) => layer.code).reduce(mergeCode);
  const ofCode = { modules: modules.length > 0 ? modules : undefined, codeMarks: codeMarksOf(code) };
  let config = JSON.parse(JSON.stringify({ allowed_domains: [], ...merged, ...ofCode })) as SpiderConfig;
  if (config.merge !== undefined && options.isMember) throw new NestedMarket();
  if (config.merge !== undefined)
    config = withMemberFields(config, await findMembers(config, from, top.source, options));
  refuse(top.source, checkMarket(config));

  const spider = new Spider(config, code);
  await loadTools(layers.map(({ data }) => data));
  for (const { source, data } of layers)
    refuse(source, [...checkOwnSettings(data.settings, spider), ...checkFile(data, spider)]);
  refuse(top.source, spider.isMarket ? [] : checkWhole(spider));
  refuse(top.source, [...checkRequests(spider), ...checkExpressions(config, code)]);
  for (const { source, data } of layers)
    for (const problem of warningsOf(data, config)) options.warn(describe(source, problem));
  return spider;
}

/** A path; else a stored name, a name in `spiders/`, or a bundled name. */
export async function findSpider(reference: string, options: LoadOptions, loadCode = loadLocalCode): Promise<Spider> {
  if (/^https?:\/\//.test(reference))
    throw new UsageError(`${reference} is a URL, not a spider. Make one with: windrow init NAME ${reference}`);
  if (isPath(reference) && (existsSync(reference) || !NAME.test(reference))) return buildSpider(reference, options);
  const config = await options.stored?.(reference);
  if (config) return loadTools(config).then(async () => new Spider(config, await loadCode(config)));
  const file = isPath(reference)
    ? ([resolve('spiders', reference), reference].find(existsSync) ?? reference)
    : fileNamed(reference, ['spiders', BUNDLED]);
  if (!file) throw unknown(reference);
  return buildSpider(file, options);
}

/** The project's own file that `findSpider` would read. A stored or a bundled spider has none. */
export async function fileOf(reference: string, options: LoadOptions): Promise<string | undefined> {
  if (isPath(reference)) return [reference, resolve('spiders', reference)].find(existsSync);
  return (await options.stored?.(reference)) ? undefined : fileNamed(reference, ['spiders']);
}

/** `--set KEY=VALUE`. A value is JSON, or else text. */
export function parseOverrides(pairs: string[], warn: LoadOptions['warn']): Partial<Settings> & Item {
  const settings: Item = {};
  for (const pair of pairs) {
    const [, name = '', text = ''] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(pair) ?? [];
    if (!name) throw new UsageError(`--set ${pair}: write KEY=VALUE.`);
    refuseDeep(`--set ${name}`, text);
    const usual: unknown = own<unknown>(DEFAULT_SETTINGS, name);
    try {
      settings[name] =
        typeof usual === 'string' ? text : JSON.parse(text.replace(/^(true|false)$/i, (word) => word.toLowerCase()));
    } catch {
      settings[name] = Array.isArray(usual)
        ? text.split(',').map((entry) => (/^\d+$/.test(entry) ? Number(entry) : entry))
        : text;
    }
    if (/^(FULL_RUN_EVERY|UNLISTED_AFTER)$/.test(name) && /^\d+$/.test(text)) settings[name] = Number(text);
    if (typeof usual === 'boolean' && /^[01]$/.test(text)) settings[name] = text === '1';
    if (Array.isArray(usual) && typeof settings[name] === 'number') settings[name] = [settings[name]];
  }
  const source = { file: '--set' };
  const given = Object.entries((withoutForeign({ settings }, source, warn) as { settings: Item }).settings);
  const ours = Object.fromEntries(given.filter(([name]) => !isOwnSetting(name)));
  return { ...Object.fromEntries(given), ...validate(settingsSchema, ours, source) };
}
