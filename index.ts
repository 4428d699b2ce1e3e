export { type CrawlOptions, crawl } from './cli/api.ts';
export type { Summary } from './cli/runner.ts';
export * from './functions/authoring.ts';
