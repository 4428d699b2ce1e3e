// A spider: its checked config, and its code if it has any.

import { digest, own, toList } from '../support/values.ts';
import type { SpiderCode } from './code.ts';
import { parseExpression } from './expression/expression.ts';
import type { Field } from './field-schema.ts';
import { urlKey, webUrl } from './identity.ts';
import { search } from './regex.ts';
import type { Request } from './request.ts';
import type { Callback, Rule, SpiderConfig } from './schema.ts';
import { browserMode, DEFAULT_SETTINGS, type Settings } from './settings.ts';
import { buildStart, type Start, startsIn } from './starts.ts';
import { BUILT_IN_FIELDS, storedName } from './stored-fields.ts';

const BUILT_IN_CALLBACKS = ['parse_article', 'parse_product', 'parse_property'];

export const isRestricted = (rule: Rule): boolean =>
  toList(rule.restrict_css).length + toList(rule.restrict_xpaths).length > 0;

export function ruleMatches(rule: Rule, url: string): boolean {
  const found = (pattern: string): boolean => search(pattern, url) !== null;
  const allow = toList(rule.allow);
  return (allow.length === 0 || allow.some(found)) && !toList(rule.deny).some(found);
}

/** These fields, and all that are inside them. */
const withInner = (fields: Field[]): Field[] =>
  fields.flatMap((field) => [
    field,
    ...withInner([
      ...(field.fallback ?? []),
      ...Object.values(field.extract ?? {}),
      ...toList(field.key),
      ...toList(field.value),
    ]),
  ]);

const hasField = (fields: Field[], isIt: (field: Field) => boolean): boolean => withInner(fields).some(isIt);

/** The names of the headers and cookies that some fields read. */
export interface SentNames {
  headers: string[];
  cookies: string[];
}

export const sentNamesIn = (fields: Field[]): SentNames => ({
  headers: withInner(fields).flatMap(({ header }) => toList(header).map((name) => name.toLowerCase())),
  cookies: withInner(fields).flatMap(({ cookie }) => toList(cookie)),
});

/** The paths of the other fields, and of the settings, that a field takes its value from. */
export const pathsReadBy = ({ from, compute }: Field): string[] => [
  ...toList(from),
  ...toList(compute).flatMap((text) => parseExpression(text).paths),
];

const reads = (start: RegExp) => (field: Field) => pathsReadBy(field).some((path) => start.test(path));

/** Computed fields that move with the clock, which is no change on the site. */
function clockFields(config: SpiderConfig): string[] {
  const found: string[] = [];
  const readsClock = (field: Field): boolean =>
    Boolean(field.compute && parseExpression(field.compute).readsClock) ||
    pathsReadBy(field).some((path) => found.includes(path));
  for (const { extract = {} } of Object.values(config.callbacks ?? {}))
    for (const [name, field] of Object.entries(extract)) if (hasField([field], readsClock)) found.push(name);
  return found.map((name) => storedName(config, name));
}

export const downloads = (field: Field): boolean => hasField([field], ({ download }) => Boolean(download));

/** A valid config with its code, and the questions that the engine asks of it. */
export class Spider {
  readonly config: SpiderConfig;
  readonly code: SpiderCode;
  readonly name: string;
  readonly settings: Settings;
  readonly rules: Rule[];
  /** As `URL.hostname` spells them. */
  readonly domains: string[];
  /** The fields, and paths into them, that are kept but not compared. */
  readonly ignored: string[];
  readonly hasDownloads: boolean;
  readonly readsSettings: boolean;
  /** The headers and cookies that fields read. Those that only the login reads are left out, as they may be tokens. */
  readonly sentNames: SentNames;
  #withArticle: Set<Callback | undefined>;
  #starts: Start[] | undefined;
  #startUrls: string[] | undefined;
  #usesBrowser: boolean | undefined;
  #ownHosts: Set<string> | undefined;

  constructor(config: SpiderConfig, code: SpiderCode = {}) {
    this.config = config;
    this.code = code;
    this.name = config.name;
    this.settings = { ...DEFAULT_SETTINGS, ...config.settings };
    this.rules = config.rules ?? [];
    this.ignored = [...toList(config.ignore_changes), ...clockFields(config)];
    const callbacks = Object.values(config.callbacks ?? {});
    const fieldsOf = ({ extract = {} }: Callback): Field[] => Object.values(extract);
    this.hasDownloads = callbacks.flatMap(fieldsOf).some(downloads);
    this.readsSettings = hasField(callbacks.flatMap(fieldsOf), reads(/^settings\b/i));
    const { total, cursor, next } = config.pagination ?? {};
    const others = [total, cursor, next, ...callbacks.map(({ iterate }) => iterate?.follow?.url)];
    this.sentNames = sentNamesIn([...callbacks.flatMap(fieldsOf), ...others.filter((one) => typeof one === 'object')]);
    this.#withArticle = new Set(callbacks.filter((one) => hasField(fieldsOf(one), ({ article }) => Boolean(article))));
    this.domains = config.allowed_domains.flatMap(
      (domain) =>
        (webUrl(`http://${domain.trim().replace(/^\./, '')}`) ?? webUrl(`http://[${domain}]`))?.hostname ?? [],
    );
  }

  keyOf(url: URL, request?: Request): string {
    const key = urlKey(url, this.config.url_key);
    return request?.id ? digest(`${key} ${request.id}`) : key;
  }

  isOnSite({ hostname }: URL): boolean {
    return this.domains.some((domain) => hostname === domain || hostname.endsWith(`.${domain}`));
  }

  callback(name: string | undefined): Callback | undefined {
    return name === undefined ? undefined : own(this.config.callbacks, name);
  }

  get callbackNames(): string[] {
    return [...new Set([...Object.keys(this.config.callbacks ?? {}), ...BUILT_IN_CALLBACKS])];
  }

  /** A listing is scraped once. Every other page is a list page, which each run visits again. */
  isListing(callbackName: string | undefined): boolean {
    const callback = this.callback(callbackName);
    return callbackName !== undefined && !callback?.iterate && !callback?.list;
  }

  /** The list callbacks whose rows lead to this callback's pages. */
  leadingTo(callbackName: string | undefined): Callback[] {
    const all = Object.values(this.config.callbacks ?? {});
    return all.filter(({ iterate }) => iterate?.follow && iterate.follow.callback === callbackName);
  }

  revisitOn(callbackName: string | undefined): string[] {
    return this.leadingTo(callbackName).flatMap(({ iterate }) => toList(iterate?.follow?.revisit_on));
  }

  /** The fields of `revisit_on` that the listing's page gives too. The stored listing does not show if the card loses one. */
  hiddenCardFields(callbackName: string | undefined): string[] {
    const extract = this.callback(callbackName)?.extract;
    const onPage = extract ? Object.keys(extract) : (own<readonly string[]>(BUILT_IN_FIELDS, callbackName ?? '') ?? []);
    return this.revisitOn(callbackName).filter((name) => onPage.includes(name));
  }

  mayUseFoundOn(callbackName: string | undefined): boolean {
    const { code, extract = {} } = this.callback(callbackName) ?? {};
    return Boolean(code) || hasField(Object.values(extract), reads(/found_on/i));
  }

  usesArticle(callbackName: string | undefined): boolean {
    return this.#withArticle.has(this.callback(callbackName));
  }

  /** The rule for a URL that no link led to, so that `restrict_css` cannot be asked. */
  ruleFor(url: string): Rule | undefined {
    return this.rules.find((rule) => {
      // "Every link in the cards is a listing" says nothing about the page that holds the cards.
      const byPlaceAlone = isRestricted(rule) && toList(rule.allow).length === 0;
      return ruleMatches(rule, url) && !(byPlaceAlone && this.isListing(rule.callback ?? undefined));
    });
  }

  /** The callback for a URL that the user says is a listing. */
  listingCallback(url: string): string | undefined {
    const callbacks = Object.entries(this.config.callbacks ?? {});
    return [
      this.ruleFor(url)?.callback,
      ...this.rules.map((rule) => this.isListing(rule.callback ?? undefined) && rule.callback),
      ...callbacks.map(([, callback]) => callback.iterate?.follow?.callback),
      ...callbacks.map(([name]) => this.isListing(name) && name),
      ...callbacks.map(([name]) => name),
    ].find((name): name is string => Boolean(name));
  }

  /** The names of a market's spiders. */
  get members(): string[] {
    return toList(this.config.merge);
  }

  get isMarket(): boolean {
    return this.config.merge !== undefined;
  }

  get firstPage(): number {
    return this.config.pagination?.start ?? 1;
  }

  get starts(): Start[] {
    this.#starts ??= startsIn(this.config);
    return this.#starts;
  }

  get usesBrowser(): boolean {
    this.#usesBrowser ??= Boolean(browserMode(this.settings)) || this.starts.some(({ template }) => template.browser);
    return this.#usesBrowser;
  }

  /** One URL for each start, made with the first combination of its params. */
  get startUrls(): string[] {
    this.#startUrls ??= this.starts.flatMap(
      (start) => buildStart(this.config, start, start.combinations.at(0))?.url.href ?? [],
    );
    return this.#startUrls;
  }

  /** The hosts that the config names. Only they get the secrets in DEFAULT_REQUEST_HEADERS. */
  get ownHosts(): ReadonlySet<string> {
    const { login, callbacks = {} } = this.config;
    const urls = (): unknown[] => [
      ...this.startUrls,
      login?.url,
      ...Object.values(callbacks).map(({ iterate }) => iterate?.follow?.url),
    ];
    this.#ownHosts ??= new Set(urls().flatMap((url) => (typeof url === 'string' && webUrl(url)?.host) || []));
    return this.#ownHosts;
  }
}
