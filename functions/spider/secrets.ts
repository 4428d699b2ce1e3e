// The `{secret.NAME}` placeholders of a config, and the variables that fill them.
import type { SpiderConfig } from './schema.ts';
import { namesIn, type Secrets } from './template.ts';

const SECRET_PREFIX = 'WINDROW_SECRET_';

/** `name` is `secret.NAME`, here and below. */
export const variableOf = (name: string): string => SECRET_PREFIX + name.slice('secret.'.length);

/** Empty if it is not set. A file or a shell often leaves a line break at its end. */
export const valueOfSecret = (name: string, secrets: Secrets): string =>
  String(secrets[variableOf(name)] ?? '').replace(/\r?\n$/, '');

export const secretsIn = (value: unknown): string[] =>
  [...new Set(namesIn(value))].filter((name) => name.startsWith('secret.'));

/** Searches only the parts that make requests, since a description may show a placeholder as an example. */
export const secretsOfRequests = ({ start_urls, pagination, login, callbacks, settings }: SpiderConfig): string[] =>
  secretsIn([start_urls, pagination, login, callbacks, settings?.DEFAULT_REQUEST_HEADERS]);

export const secretsOfSpider = (config: SpiderConfig): string[] => [
  ...new Set([...secretsOfRequests(config), ...secretsIn([config.feeds, config.notify])]),
];
