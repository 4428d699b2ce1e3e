// Whether a spider's selectors need a time limit, which costs as much as scanning a page.
import type { Field } from '../spider/field-schema.ts';
import { quickLength } from '../spider/regex.ts';
import type { Spider } from '../spider/spider.ts';
import { isRecord, toList } from '../support/values.ts';
import { tools } from './tools.ts';

const SLOW_SOURCES = ['json', 'jsonld', 'app', 'product', 'property', 'microdata', 'selector', 'to_markdown'] as const;

/** Plain CSS takes time in step with the page's size. These look at other elements for each one. */
const isSlowCss = (css: string): boolean => /:(has|i?contains|nth)/.test(css);

function isSlow(field: Field): boolean {
  const { css, xpath, processors = [], fallback = [] } = field;
  return (
    SLOW_SOURCES.some((source) => field[source]) ||
    toList(css).some(isSlowCss) ||
    toList(xpath).some((path) => tools.xpath.mayRunAway(path)) ||
    processors.some((step) => step.type === 'custom' || (step.type === 'regex' && quickLength(step.pattern) === 0)) ||
    fallback.some(isSlow)
  );
}

export function mayRunAway(spider: Spider, callback: string | undefined): boolean {
  const { gone, pagination } = spider.config;
  const { iterate, extract = {} } = spider.callback(callback) ?? {};
  const fields = [gone, pagination?.total, pagination?.next, pagination?.cursor].filter(isRecord);
  // A row's fields run once for each row, so that even quick ones multiply.
  return iterate !== undefined || [...(fields as Field[]), ...Object.values(extract)].some(isSlow);
}
